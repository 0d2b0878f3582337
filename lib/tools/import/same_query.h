/* Whether the SQL in a row of estimates is that of the record that its id leads to. Ids such as q1
 * recur in every workload, so a row may have been made for another query.
 *
 * The SQL may be the sub-plan's or the whole query's, and another program may have written it. So
 * tables and conditions are compared, not text: order, spacing, letter case, casts, the select list
 * and implied equalities do not matter. */
#ifndef FL_IMPORT_SAME_QUERY_H
#define FL_IMPORT_SAME_QUERY_H

#include "filter/sql/query.h"

enum fl_query_match { FL_QUERY_SAME, FL_QUERY_DIFFERENT, FL_QUERY_UNREADABLE };

/* Compares `sql` with the sub-plan `tables` of `query`. Unless they are the same, `reason` names a
 * difference, or says why `sql` could not be read. */
enum fl_query_match fl_same_query(const struct fl_query *query, uint64_t tables, const char *sql,
				  struct fl_error *reason);

#endif
