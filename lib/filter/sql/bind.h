/* A record's statement with the values of its parameters written into it. */
#ifndef FL_SQL_BIND_H
#define FL_SQL_BIND_H

#include "filter/record/record.h"

/* Returns `sql` with each $1, $2 and so on replaced by its value from the array at `params`, as a
 * literal of no type, which the server types as it would the parameter. The planner then sees what
 * it sees for a custom plan. The result is `sql` itself or lives in the record's arena. Returns
 * NULL if a parameter has no value. */
const char *fl_sql_bind(struct fl_record *record, const char *sql, const char *const *params,
			struct fl_error *error);

#endif
