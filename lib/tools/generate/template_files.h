/* The templates that a command line names. */
#ifndef FL_GENERATE_TEMPLATE_FILES_H
#define FL_GENERATE_TEMPLATE_FILES_H

#include "tools/generate/template.h"

struct fl_template_files {
	struct fl_template *templates;
	size_t count;
	struct fl_arena arena;
};

/* Fills a zeroed `files` from files, and from the .toml files of folders in bytewise order. Fails
 * if one cannot be read, but not for the mistakes in one. Free them in either case. */
bool fl_template_files_read(struct fl_template_files *files, char *const *paths, size_t count,
			    struct fl_error *error);

/* Fails if two templates have one name, which would mix up their queries. */
bool fl_template_files_check_names(const struct fl_template_files *files, struct fl_error *error);

void fl_template_files_free(struct fl_template_files *files);

#endif
