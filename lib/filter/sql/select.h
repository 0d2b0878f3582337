/* A SELECT statement to its tables, filters and joins. */
#ifndef FL_SQL_SELECT_H
#define FL_SQL_SELECT_H

#include "filter/sql/scope.h"

enum { FL_MAX_PREDICATES = 10000 };

struct fl_select_options {
	const struct fl_catalog *catalog; /* or NULL */
	bool as_written;		  /* add no implied joins and constants */
};

/* Fills `query` from `arena`. Refuses by name whatever is not one inner join of tables. */
bool fl_select_analyse(struct fl_arena *arena, const char *sql,
		       const struct fl_select_options *options, struct fl_query *query,
		       struct fl_error *error);

#endif
