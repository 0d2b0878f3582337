#include "tools/ppc/cost.h"

#include <string.h>

#include "core/base/clock.h"
#include "filter/db/explain.h"
#include "filter/db/rows.h"
#include "filter/db/statement.h"
#include "filter/record/plan.h"
#include "filter/sql/guard.h"

struct fl_db_group *fl_ppc_connect(const char *conninfo, const char *program,
				   struct fl_error *error)
{
	struct fl_db_group *group = fl_db_group_open(conninfo, program, error);

	if (group && fl_db_group_load_module(group, error) &&
	    fl_db_group_use_plan_cost_settings(group, error))
		return group;
	fl_db_group_close(group);
	return NULL;
}

void fl_ppc_add_rows(struct fl_buffer *text, const struct fl_subplans *subplans, const double *rows)
{
	for (size_t i = 0; i < subplans->count; i++)
		fl_db_list_rows(text, subplans->aliases, subplans->sets[i], rows[i]);
}

/* As fl_ppc_add_rows(), but only for what the pinned `plan` builds. */
static void add_pinned_rows(struct fl_buffer *text, const struct fl_ppc_query *query,
			    const double *rows, const struct fl_ppc_plan *plan)
{
	const struct fl_subplans *subplans = query->subplans;
	struct fl_plan_joins joins;

	fl_plan_find_joins(plan->chosen, subplans, &joins);
	/* A plan that is proved empty shows no joins, yet the proof comes from building them.
	 * Views and partitions are shown under other names. */
	const bool complete = !query->is_block && joins.count + 1 == subplans->alias_count &&
			      fl_plan_node_tables(fl_plan_root(plan->chosen), subplans) ==
				      fl_set_all(subplans->alias_count);

	for (size_t i = 0; i < subplans->count; i++) {
		const uint64_t set = subplans->sets[i];

		if (!complete || fl_set_size(set) == 1 || fl_plan_has_join(&joins, set))
			fl_db_list_rows(text, subplans->aliases, set, rows[i]);
	}
}

/* Plans the query with `rows` and, unless it is empty, `pin`. Returns NULL on failure. */
static json_t *explain(struct fl_db *db, const char *options, const char *sql,
		       const struct fl_buffer *rows, const char *pin, struct fl_error *error)
{
	const char *const values[] = { fl_buffer_text(rows), pin };

	if (!fl_buffer_check(rows, error))
		return NULL;

	PGresult *result =
		fl_db_query_with(db,
				 "SELECT pg_catalog.set_config('flowloss.rows', $1, true) IS NULL,"
				 " pg_catalog.set_config('flowloss.plan', $2, true) IS NULL,"
				 " pg_catalog.set_config('flowloss.confine', 'on', true)",
				 2, values, error);

	if (!result)
		return NULL;
	PQclear(result);
	return fl_db_explain(db, options, sql, error);
}

static bool read_last_plan(struct fl_db *db, struct fl_buffer *pin, struct fl_error *error)
{
	PGresult *result = fl_db_query(db, "SHOW flowloss.last_plan", error);

	if (!result)
		return false;
	fl_buffer_add(pin, PQgetvalue(result, 0, 0));
	PQclear(result);
	return fl_buffer_check(pin, error);
}

static bool choose(struct fl_db *db, const struct fl_ppc_query *query, const double *estimate,
		   struct fl_ppc_plan *plan, struct fl_error *error)
{
	struct fl_buffer rows = { 0 };

	fl_ppc_add_rows(&rows, query->subplans, estimate);
	plan->chosen = explain(db, query->keeps_estimated_costs ? NULL : "COSTS OFF", query->sql,
			       &rows, "", error);
	fl_buffer_free(&rows);
	if (!plan->chosen)
		return false;
	/* The module leaves a query without FROM alone, so its last plan would be another's. */
	if (!query->is_block && fl_plan_reads_nothing(plan->chosen))
		return fl_fail(error, "the query reads no table");
	return read_last_plan(db, &plan->pin, error);
}

/* The module pins only the scans and joins of a block that has them. */
static bool has_grouping_sets(const json_t *node)
{
	for (size_t i = 0;
	     !json_object_get(node, "Join Type") && i < fl_plan_node_child_count(node); i++)
		if (has_grouping_sets(fl_plan_node_child(node, i)))
			return true;
	return json_object_get(node, "Grouping Sets") != NULL;
}

/* Plans `plan` again with other rows, and checks it twice over: by the module's account, which
 * has merge keys and parameters, and by EXPLAIN's, which owes nothing to the module. */
static json_t *replay(struct fl_db *db, const char *options, const struct fl_ppc_query *query,
		      const double *cardinalities, const struct fl_ppc_plan *plan,
		      struct fl_error *error)
{
	const char *pin = fl_buffer_text(&plan->pin);
	struct fl_buffer rows = { 0 }, replayed_pin = { 0 };

	add_pinned_rows(&rows, query, cardinalities, plan);

	json_t *replayed = explain(db, options, query->sql, &rows, pin, error);
	bool same = replayed && read_last_plan(db, &replayed_pin, error);

	/* A picture needs the same nodes throughout. */
	const bool is_all_pinned =
		query->keeps_estimated_costs || !has_grouping_sets(fl_plan_root(plan->chosen));

	if (same && is_all_pinned && !fl_plan_check_same(plan->chosen, replayed, error))
		same = fl_fail_at(error, "the pinned plan is not the chosen one");
	if (same && strcmp(pin, fl_buffer_text(&replayed_pin)) != 0)
		same = fl_fail(error, "the pinned plan is not the chosen one: %s became %s", pin,
			       fl_buffer_text(&replayed_pin));
	fl_buffer_free(&rows);
	fl_buffer_free(&replayed_pin);
	if (same)
		return replayed;
	json_decref(replayed);
	return NULL;
}

bool fl_ppc_plan(struct fl_db *db, const struct fl_ppc_query *query, const double *estimate,
		 const double *truth, struct fl_ppc_plan *plan, struct fl_error *error)
{
	if (fl_db_begin(db, error) && choose(db, query, estimate, plan, error))
		plan->recosted = replay(db, NULL, query, truth, plan, error);
	fl_db_end(db);
	plan->cost = fl_plan_node_number(fl_plan_root(plan->recosted), "Total Cost");
	return plan->recosted != NULL;
}

bool fl_ppc_execute(struct fl_db *db, const struct fl_ppc_query *query, const double *estimate,
		    const struct fl_ppc_plan *plan, double *milliseconds, struct fl_error *error)
{
	if (!fl_db_begin(db, error))
		return false;

	/* The executor sizes hash tables by the planned rows, so these are the estimate's. */
	json_t *executed = replay(db, "ANALYZE, TIMING OFF", query, estimate, plan, error);

	fl_db_end(db);
	if (!executed)
		return false;
	*milliseconds = fl_plan_node_number(executed, "Execution Time");
	json_decref(executed);
	return true;
}

void fl_ppc_plan_free(struct fl_ppc_plan *plan)
{
	fl_buffer_free(&plan->pin);
	json_decref(plan->chosen);
	json_decref(plan->recosted);
	*plan = (struct fl_ppc_plan){ 0 };
}

bool fl_ppc_reconnect(struct fl_db *db, double seconds)
{
	const struct timespec pause = { .tv_nsec = 100000000 };
	const double deadline = fl_clock_seconds() + seconds;
	struct fl_error ignored;

	while (fl_db_last_failure(db) == FL_DB_LOST) {
		if (fl_db_begin(db, &ignored)) {
			fl_db_end(db);
			return true;
		}
		if (fl_clock_seconds() >= deadline)
			break;
		nanosleep(&pause, NULL);
	}
	return false;
}

bool fl_ppc_cost(struct fl_db *db, const char *sql, const struct fl_subplans *subplans,
		 const double *estimate, const double *truth, double *cost, struct fl_error *error)
{
	const struct fl_ppc_query query = { .sql = sql, .subplans = subplans };
	struct fl_ppc_plan plan = { 0 };

	if (!fl_sql_guard(sql, error))
		return false;

	bool costed = fl_ppc_plan(db, &query, estimate, truth, &plan, error);

	if (!costed && fl_ppc_reconnect(db, FL_PPC_RESTART_SECONDS)) {
		fl_ppc_plan_free(&plan);
		costed = fl_ppc_plan(db, &query, estimate, truth, &plan, error);
	}
	*cost = plan.cost;
	fl_ppc_plan_free(&plan);
	return costed;
}
