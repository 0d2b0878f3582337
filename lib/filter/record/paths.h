/* The files that a command line names, directly or by their folders, and what their names say. */
#ifndef FL_RECORD_PATHS_H
#define FL_RECORD_PATHS_H

#include "filter/record/filter.h"

struct fl_listed_file {
	const char *path;
	bool in_folder; /* found in a folder, not named itself */
	bool foreign;	/* found in a folder, but hidden or without the wanted suffix */
};

struct fl_file_list {
	struct fl_arena arena;
	struct fl_listed_file *files;
	size_t count;
};

/* Lists each of `paths`, or every file below it if it is a folder, with 2a before 10a. "-" stands
 * for itself, and for no paths at all. Fails if a path cannot be read, or is a folder with no
 * `suffix` file. Free `list->arena` either way. */
bool fl_list_files(struct fl_file_list *list, char *const *paths, size_t count, const char *suffix,
		   struct fl_error *error);

/* Warns of the first two files whose names would give their queries the same id. */
void fl_warn_of_namesakes(const struct fl_filter *filter, const struct fl_file_list *list);

/* Ignores letter case. */
bool fl_path_has_suffix(const char *path, const char *suffix);

/* These return text from `arena`, or NULL if there is none. */

/* The file's name without its folder and suffix. */
const char *fl_path_stem(struct fl_arena *arena, const char *path);

/* The "17" of a file named as the Join Order Benchmark's are, such as 17b.sql. */
const char *fl_path_job_template(struct fl_arena *arena, const char *path);

/* The name of the folder that holds the file. */
const char *fl_path_folder(struct fl_arena *arena, const char *path);

#endif
