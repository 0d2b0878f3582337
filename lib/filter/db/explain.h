/* Asking the planner. */
#ifndef FL_DB_EXPLAIN_H
#define FL_DB_EXPLAIN_H

#include <jansson.h>
#include <stdbool.h>

#include "filter/db/connection.h"

struct fl_db_setting {
	const char *name, *value;
	int since; /* the first version of the server that has it, as in 180000; 0 for all */
};

/* The settings under which plans are costed: parallelism, materialisation, memoize, JIT, GEQO and
 * the removal of self-joins off, and the collapse limits raised. A NULL name ends the list. */
extern const struct fl_db_setting fl_db_plan_cost_settings[];

/* As fl_db_begin(), with those settings for this transaction only. */
bool fl_db_begin_planning(struct fl_db *db, struct fl_error *error);

/* Gives the group those settings. fl_db_group_set() may then change any of them. */
bool fl_db_group_use_plan_cost_settings(struct fl_db_group *group, struct fl_error *error);

/* Runs `EXPLAIN (FORMAT JSON, options) sql`; `options` is NULL or such as "ANALYZE, TIMING OFF".
 * Returns a new reference to the object that holds "Plan", or NULL on failure. */
json_t *fl_db_explain(struct fl_db *db, const char *options, const char *sql,
		      struct fl_error *error);

/* As fl_db_explain(), with text for $1, $2 and so on. A NULL is SQL's NULL. */
json_t *fl_db_explain_with(struct fl_db *db, const char *options, const char *sql,
			   int parameter_count, const char *const *parameters,
			   struct fl_error *error);

#endif
