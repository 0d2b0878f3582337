/* Postgres Plan Cost: PostgreSQL chooses a plan with an estimate, and costs that very plan with
 * the truth. Arrays run parallel to the query's sub-plans and hold no NaN: see fl_fill_unknown().
 */
#ifndef FL_PPC_COST_H
#define FL_PPC_COST_H

#include <jansson.h>

#include "core/base/subplans.h"
#include "filter/db/connection.h"

struct fl_ppc_query {
	const char *sql; /* has passed fl_sql_guard() */
	const struct fl_subplans *subplans;
	bool is_block; /* from plangraph --server, so EXPLAIN may not show its tables by their
			  aliases */
	bool keeps_estimated_costs; /* whether the chosen plan is to show rows and costs */
};

/* A zeroed plan is empty. Both trees are EXPLAIN's objects that hold "Plan". */
struct fl_ppc_plan {
	struct fl_buffer pin; /* a value for flowloss.plan */
	json_t *chosen;	      /* under the estimate */
	json_t *recosted;     /* under the truth */
	double cost;
};

/* Connects as fl_db_group_open() does, loads the module and applies the settings of PPC. */
struct fl_db_group *fl_ppc_connect(const char *conninfo, const char *program,
				   struct fl_error *error);

/* The PPC of `estimate`, on a connection from such a group. `sql` may be any text from a user.
 * If the connection is lost, tries once more on a new one. */
bool fl_ppc_cost(struct fl_db *db, const char *sql, const struct fl_subplans *subplans,
		 const double *estimate, const double *truth, double *cost, struct fl_error *error);

/* Chooses and re-costs a plan. Fails if the re-costed plan is not the chosen one. Whatever the
 * outcome, `plan` must be empty before and freed after. */
bool fl_ppc_plan(struct fl_db *db, const struct fl_ppc_query *query, const double *estimate,
		 const double *truth, struct fl_ppc_plan *plan, struct fl_error *error);

/* Runs the plan that `estimate` led to, and gives its execution time. */
bool fl_ppc_execute(struct fl_db *db, const struct fl_ppc_query *query, const double *estimate,
		    const struct fl_ppc_plan *plan, double *milliseconds, struct fl_error *error);

/* Leaves `plan` empty. */
void fl_ppc_plan_free(struct fl_ppc_plan *plan);

/* After a failure: whether the connection was lost and a new one has been made. Waits up to
 * `seconds` for a server that is restarting. */
bool fl_ppc_reconnect(struct fl_db *db, double seconds);

enum { FL_PPC_RESTART_SECONDS = 15 };

/* Adds a value for flowloss.rows. */
void fl_ppc_add_rows(struct fl_buffer *text, const struct fl_subplans *subplans,
		     const double *rows);

#endif
