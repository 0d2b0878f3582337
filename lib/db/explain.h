/* Asking the planner. */
#ifndef FL_DB_EXPLAIN_H
#define FL_DB_EXPLAIN_H

#include <jansson.h>
#include <stdbool.h>

#include "db/connection.h"

/* Gives the group the settings under which plans are costed: parallelism, materialisation,
 * memoize, JIT and GEQO off, and the collapse limits raised. fl_db_group_set() may then change
 * any of them. */
bool fl_db_group_use_plan_cost_settings(struct fl_db_group *group, struct fl_error *error);

/* Runs `EXPLAIN (FORMAT JSON, options) sql`; `options` is NULL or such as "ANALYZE, TIMING OFF".
 * Returns a new reference to the object that holds "Plan", or NULL on failure. */
json_t *fl_db_explain(struct fl_db *db, const char *options, const char *sql,
		      struct fl_error *error);

#endif
