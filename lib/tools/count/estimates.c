#include "tools/count/estimates.h"

#include <math.h>
#include <stdlib.h>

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
static json_t *explain(const struct fl_subject *subject, uint64_t subplan, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	fl_query_append_subplan_sql(&sql, &subject->query, subplan, "1");

	json_t *plan = fl_buffer_check(&sql, error)
			       ? fl_db_explain(subject->worker->db, NULL, sql.text, error)
			       : NULL;

	fl_buffer_free(&sql);
	return plan;
}

static bool list_subplans(const struct fl_subject *subject, struct fl_error *error)
{
	struct fl_db *db = subject->worker->db;
	struct fl_buffer list = { 0 };

	for (size_t i = 0; i < subject->subplan_count; i++)
		fl_db_list_subplan(&list, subject->query.aliases, subject->subplans[i]);

	const bool listed =
		fl_buffer_check(&list, error) &&
		fl_db_set_local(db, "flowloss.confine", "on", error) &&
		fl_db_set_local(db, "flowloss.bushy",
				subject->subplan_count > MOST_SUBPLANS_FOR_BUSHY_PLANS ? "off"
										       : "on",
				error) &&
		fl_db_set_local(db, "flowloss.rows", fl_buffer_text(&list), error);

	fl_buffer_free(&list);
	return listed;
}

/* The planner sizes a join from the first pair of inputs that it tries, so its estimates depend on
 * the order in which a query names its tables and equalities. Those of the query as written are
 * the ones that decide its plan. */
static json_t *explain_as_written(const struct fl_subject *subject, struct fl_error *error)
{
	const char *sql = fl_record_string(subject->record, FL_PATH("sql"));

	if (sql != NULL && fl_sql_guard(sql, NULL))
		return fl_db_explain(subject->worker->db, NULL, sql, error);
	return explain(subject, fl_set_all(subject->query.table_count), error);
}

/* Fills in what the planner meets while it plans the whole query. */
static bool plan_once(const struct fl_subject *subject, long double *rows, long double *costs,
		      struct fl_error *error)
{
	struct fl_db *db = subject->worker->db;

	if (!fl_db_begin_planning(db, error) || !list_subplans(subject, error))
		return false;

	json_t *plan = explain_as_written(subject, error);
	PGresult *report = plan != NULL ? fl_db_query(db, "SHOW flowloss.last_rows", error) : NULL;

	json_decref(plan);
	if (report == NULL)
		return false;

	char *cursor = PQgetvalue(report, 0, 0);

	for (size_t i = 0; i < subject->subplan_count && *cursor != '\0'; i++) {
		fill(&rows[i], strtod(cursor, &cursor));
		fill(&costs[i], round(100 * strtod(cursor, &cursor)) / 100);
		cursor += *cursor == ';';
	}
	PQclear(report);
	return true;
}

static bool plan_each(const struct fl_subject *subject, long double *rows, long double *costs,
		      struct fl_error *error)
{
	if (!fl_db_begin_planning(subject->worker->db, error))
		return false;
	for (size_t i = 0; i < subject->subplan_count; i++) {
		if (!isnan(rows[i]) && !isnan(costs[i]))
			continue;

		json_t *plan = explain(subject, subject->subplans[i], error);

		if (plan == NULL)
			return fl_subject_blame(subject, subject->subplans[i], error);

		const json_t *top = json_object_get(plan, "Plan");

		fill(&rows[i], json_number_value(json_object_get(top, "Plan Rows")));
		fill(&costs[i], json_number_value(json_object_get(top, "Total Cost")));
		json_decref(plan);
	}
	return true;
}

static bool lacks_any(const struct fl_subject *subject, const long double *rows,
		      const long double *costs)
{
	for (size_t i = 0; i < subject->subplan_count; i++)
		if (isnan(rows[i]) || isnan(costs[i]))
			return true;
	return false;
}

static bool has_only_plain_tables(const struct fl_subject *subject)
{
	for (size_t table = 0; table < subject->query.table_count; table++)
		if (!fl_db_relation_is_plain(subject->relations[table]))
			return false;
	return true;
}

bool fl_estimates_fill(struct fl_subject *subject, bool has_module, long double *rows,
		       long double *costs, struct fl_error *error)
{
	struct fl_db *db = subject->worker->db;

	/* The module refuses some queries, such as those whose listed sub-plans make no whole plan.
	 * If the SQL itself is at fault, the EXPLAIN of a sub-plan will say so. */
	if (has_module && !subject->lacks_filters && has_only_plain_tables(subject) &&
	    lacks_any(subject, rows, costs) && !plan_once(subject, rows, costs, error) &&
	    fl_db_last_failure(db) != FL_DB_REFUSED)
		return false;

	const bool filled =
		!lacks_any(subject, rows, costs) || plan_each(subject, rows, costs, error);

	fl_db_end(db);
	return filled;
}
