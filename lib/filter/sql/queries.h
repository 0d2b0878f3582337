/* A filter's source that takes records, SQL files and folders of them, and gives only records. */
#ifndef FL_SQL_QUERIES_H
#define FL_SQL_QUERIES_H

#include "filter/record/filter.h"
#include "filter/record/paths.h"
#include "filter/sql/script.h"

/* A statement that is not text becomes a record that says why in this field. */
#define FL_UNREADABLE "unreadable"

struct fl_queries {
	const struct fl_filter *filter;
	struct fl_file_list list;
	size_t opened;

	/* The open file. */
	const char *path; /* NULL between files */
	struct fl_reader reader;
	bool holds_records;
	struct fl_script script;
	struct fl_statement statement;
	bool has_statement; /* it has been read ahead */
	size_t statement_count;
	bool gave_any; /* statement or record */
	struct fl_arena names;
	const char *stem, *template; /* NULL for a stream, which has no name */
};

/* Lists the filter's paths. Close `queries` even if this fails. */
bool fl_queries_open(struct fl_queries *queries, const struct fl_filter *filter,
		     struct fl_error *error);

/* As a filter's `next`. After a failure it goes on with the following file. */
bool fl_queries_next(struct fl_queries *queries, struct fl_input *input, struct fl_error *error);

void fl_queries_close(struct fl_queries *queries);

#endif
