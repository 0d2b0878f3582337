/* The usual source of a filter: the records of several files, one after another. */
#ifndef FL_RECORD_FILES_H
#define FL_RECORD_FILES_H

#include "filter/record/filter.h"
#include "filter/record/reader.h"

struct fl_files {
	char *const *paths;
	size_t count, opened;
	const char *current; /* NULL between files */
	struct fl_reader reader;
};

/* With no paths it reads standard input. Fails if any path is missing, unreadable or a folder. */
bool fl_files_open(struct fl_files *files, char *const *paths, size_t count,
		   struct fl_error *error);

/* As a filter's `next`. After a failure it goes on with the following file. */
bool fl_files_next(struct fl_files *files, struct fl_input *input, struct fl_error *error);

void fl_files_close(struct fl_files *files);

#endif
