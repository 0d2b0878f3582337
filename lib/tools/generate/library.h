/* The templates that a command line names. */
#ifndef FL_GENERATE_LIBRARY_H
#define FL_GENERATE_LIBRARY_H

#include "tools/generate/template.h"

struct fl_library {
	struct fl_template *templates;
	size_t count;
	struct fl_arena arena;
};

/* Fills a zeroed library from files, and from the .toml files of folders in bytewise order. Fails
 * if one cannot be read, but not for the mistakes in one. Free the library in either case. */
bool fl_library_read(struct fl_library *library, char *const *paths, size_t count,
		     struct fl_error *error);

/* Fails if two templates have one name, which would mix up their queries. */
bool fl_library_check_names(const struct fl_library *library, struct fl_error *error);

void fl_library_free(struct fl_library *library);

#endif
