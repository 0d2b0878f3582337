#include "tools/count/estimates.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/subplans.h"
#include "filter/db/blocks.h"
#include "filter/db/explain.h"
#include "filter/db/rows.h"
#include "filter/sql/compose.h"
#include "filter/sql/guard.h"

/* Past this many sub-plans, the search for bushy plans takes far longer than the counts. Leaving
 * them out changes no row estimate. */
#define MOST_SUBPLANS_FOR_BUSHY_PLANS 100

static void fill(long double *slot, double value)
{
	if (isnan(*slot))
		*slot = value;
}

/* With no aggregate and no parallel workers, the top node's rows are the whole sub-plan's. */
static json_t *explain(const struct fl_bound_query *bound, uint64_t subplan, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	fl_query_append_subplan_sql(&sql, &bound->query, subplan, "1");

	json_t *plan = fl_buffer_check(&sql, error)
			       ? fl_db_explain(bound->worker->db, NULL, sql.text, error)
			       : NULL;

	fl_buffer_free(&sql);
	return plan;
}

static bool list_subplans(const struct fl_bound_query *bound, struct fl_error *error)
{
	struct fl_db *db = bound->worker->db;
	struct fl_buffer list = { 0 };

	for (size_t i = 0; i < bound->subplan_count; i++)
		fl_db_list_subplan(&list, bound->query.aliases, bound->subplans[i]);

	const bool listed =
		fl_buffer_check(&list, error) &&
		fl_db_set_local(db, "flowloss.confine", "on", error) &&
		fl_db_set_local(db, "flowloss.bushy",
				bound->subplan_count > MOST_SUBPLANS_FOR_BUSHY_PLANS ? "off" : "on",
				error) &&
		fl_db_set_local(db, "flowloss.rows", fl_buffer_text(&list), error);

	fl_buffer_free(&list);
	return listed;
}

/* The planner sizes a join from the first pair of inputs that it tries, so its estimates depend on
 * the order in which a query names its tables and equalities. Those of the query as written are
 * the ones that decide its plan. */
static json_t *explain_as_written(const struct fl_bound_query *bound, struct fl_error *error)
{
	const char *sql = fl_record_string(bound->record, FL_PATH("sql"));

	if (sql != NULL && fl_sql_guard(sql, NULL))
		return fl_db_explain(bound->worker->db, NULL, sql, error);
	return explain(bound, fl_set_all(bound->query.table_count), error);
}

/* Fills in what the planner meets while it plans the whole query. */
static bool plan_once(const struct fl_bound_query *bound, long double *rows, long double *costs,
		      struct fl_error *error)
{
	struct fl_db *db = bound->worker->db;

	if (!fl_db_begin_planning(db, error) || !list_subplans(bound, error))
		return false;

	json_t *plan = explain_as_written(bound, error);
	PGresult *report = plan != NULL ? fl_db_query(db, "SHOW flowloss.last_rows", error) : NULL;

	json_decref(plan);
	if (report == NULL)
		return false;

	char *cursor = PQgetvalue(report, 0, 0);

	for (size_t i = 0; i < bound->subplan_count && *cursor != '\0'; i++) {
		fill(&rows[i], strtod(cursor, &cursor));
		fill(&costs[i], round(100 * strtod(cursor, &cursor)) / 100);
		cursor += *cursor == ';';
	}
	PQclear(report);
	return true;
}

static bool fill_from_block(const struct fl_bound_query *bound, const json_t *block,
			    long double *rows, long double *costs, struct fl_error *error)
{
	const json_t *entries = json_object_get(block, "subplans");
	struct fl_map positions = { 0 };
	bool has_room = true;

	for (size_t i = 0; has_room && i < bound->subplan_count; i++)
		has_room = fl_map_add(&positions, &bound->subplans[i], sizeof(uint64_t)) == i;
	for (size_t i = 0; has_room && i < json_array_size(entries); i++) {
		const json_t *entry = json_array_get(entries, i);
		const uint64_t set = fl_db_block_subplan(block, entry, bound->query.aliases,
							 bound->query.table_count);
		const size_t at = fl_map_find(&positions, &set, sizeof set);

		if (at == FL_ABSENT)
			continue;
		fill(&rows[at], json_number_value(json_object_get(entry, "rows")));
		fill(&costs[at],
		     round(100 * json_number_value(json_object_get(entry, "cost"))) / 100);
	}
	fl_map_free(&positions);
	return has_room || fl_fail_memory(error);
}

/* A block's estimates are those that it gets within its own statement. */
static bool plan_statement(const struct fl_bound_query *bound, long double *rows,
			   long double *costs, struct fl_error *error)
{
	struct fl_record *record = bound->record;
	const char *whole = fl_record_string(record, FL_PATH("block", "statement"));
	const char *sql = whole != NULL ? whole : fl_record_string(record, FL_PATH("sql"));
	struct fl_params params;

	if (sql == NULL ||
	    !fl_record_params(record,
			      whole != NULL ? FL_PATH("block", "params") : FL_PATH("params"),
			      &params, NULL))
		return true;

	json_t *blocks = fl_db_describe_blocks(bound->worker->db, sql, &params, FL_MAX_SUBPLANS,
					       true, error);
	bool filled = blocks != NULL;

	for (size_t i = 0; filled && i < json_array_size(blocks); i++) {
		const json_t *block = json_array_get(blocks, i);

		if (json_integer_value(json_object_get(block, "number")) == bound->block_number)
			filled = fill_from_block(bound, block, rows, costs, error);
	}
	json_decref(blocks);
	return filled;
}

static bool plan_each(const struct fl_bound_query *bound, long double *rows, long double *costs,
		      struct fl_error *error)
{
	if (!fl_db_begin_planning(bound->worker->db, error))
		return false;
	for (size_t i = 0; i < bound->subplan_count; i++) {
		if (!isnan(rows[i]) && !isnan(costs[i]))
			continue;

		json_t *plan = explain(bound, bound->subplans[i], error);

		if (plan == NULL)
			return fl_bound_query_blame(bound, bound->subplans[i], error);

		const json_t *top = json_object_get(plan, "Plan");

		fill(&rows[i], json_number_value(json_object_get(top, "Plan Rows")));
		fill(&costs[i], json_number_value(json_object_get(top, "Total Cost")));
		json_decref(plan);
	}
	return true;
}

static bool lacks_any(const struct fl_bound_query *bound, const long double *rows,
		      const long double *costs)
{
	for (size_t i = 0; i < bound->subplan_count; i++)
		if (isnan(rows[i]) || isnan(costs[i]))
			return true;
	return false;
}

static bool has_only_plain_tables(const struct fl_bound_query *bound)
{
	for (size_t table = 0; table < bound->query.table_count; table++)
		if (!fl_db_relation_is_plain(bound->relations[table]))
			return false;
	return true;
}

/* Fills in what one planning pass can tell. */
static bool plan_together(const struct fl_bound_query *bound, long double *rows, long double *costs,
			  struct fl_error *error)
{
	if (bound->block_number > 0)
		return plan_statement(bound, rows, costs, error);
	return bound->lacks_filters || !has_only_plain_tables(bound) ||
	       plan_once(bound, rows, costs, error);
}

bool fl_estimates_fill(struct fl_bound_query *bound, bool has_module, long double *rows,
		       long double *costs, struct fl_error *error)
{
	struct fl_db *db = bound->worker->db;

	/* The module refuses some queries, such as those whose listed sub-plans make no whole plan.
	 * If the SQL itself is at fault, the EXPLAIN of a sub-plan will say so. */
	if (has_module && lacks_any(bound, rows, costs) &&
	    !plan_together(bound, rows, costs, error) && fl_db_last_failure(db) != FL_DB_REFUSED)
		return false;

	const bool filled = !lacks_any(bound, rows, costs) || plan_each(bound, rows, costs, error);

	fl_db_end(db);
	return filled;
}
