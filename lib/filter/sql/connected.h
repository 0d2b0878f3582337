/* A query's sub-plans: the sets of tables that its two-table joins connect. */
#ifndef FL_SQL_CONNECTED_H
#define FL_SQL_CONNECTED_H

#include "core/base/subplans.h"
#include "filter/sql/query.h"

/* Fills `subplans` from `arena`, in the order in which they are written. Refuses a query that is
 * not connected, or that has more than `limit`. The time is in proportion to the sub-plans found.
 */
bool fl_connected_subplans(struct fl_arena *arena, const struct fl_query *query, size_t limit,
			   struct fl_subplans *subplans, struct fl_error *error);

#endif
