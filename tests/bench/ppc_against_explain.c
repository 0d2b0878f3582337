/* ppc_against_explain FILE...: times one stock EXPLAIN and one PPC, in turns on one connection,
 * for each labelled record of ten tables or more. Prints its template, tables, sub-plans and both
 * times in milliseconds. */
#include <math.h>
#include <stdio.h>

#include "core/base/clock.h"
#include "core/base/error.h"
#include "filter/db/statement.h"
#include "filter/record/filter.h"
#include "filter/record/vectors.h"
#include "loss/flowloss.h"
#include "tools/ppc/cost.h"

enum { FEWEST_TABLES = 10, FEWEST_ROUNDS = 3, SECONDS_A_QUERY = 1 };

static bool explain(struct fl_db *db, const char *statement, double *fastest,
		    struct fl_error *error)
{
	const double start = fl_clock_seconds();
	PGresult *result = fl_db_query(db, statement, error);
	const bool explained = result != NULL;

	*fastest = fmin(*fastest, fl_clock_seconds() - start);
	PQclear(result);
	return explained;
}

static bool time_record(struct fl_task *task, struct fl_error *error)
{
	struct fl_db *db = task->context;
	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	const char *statement = fl_arena_format(task->arena, "EXPLAIN %s", sql);
	double stock = INFINITY, scored = INFINITY, cost;
	struct fl_subplans subplans;

	task->replaced = true;
	if (!fl_record_subplans(task->record, &subplans, error))
		return false;
	if (subplans.alias_count < FEWEST_TABLES)
		return true;

	double *estimate = fl_record_cards(task->record, "postgres", subplans.count, error);
	double *truth = fl_record_cards(task->record, "true", subplans.count, error);

	if (!estimate || !truth)
		return false;
	fl_fill_unknown(truth, subplans.count, NAN);
	/* The search is to be as hard as the stock one, yet every sub-plan's rows must change. */
	for (size_t i = 0; i < subplans.count; i++)
		estimate[i] = 1.001 * estimate[i] + 1;

	const double deadline = fl_clock_seconds() + SECONDS_A_QUERY;

	for (int round = 0; round < FEWEST_ROUNDS || fl_clock_seconds() < deadline; round++) {
		/* Only the EXPLAIN itself is timed, not its transaction. */
		if (!fl_db_begin(db, error) || !explain(db, statement, &stock, error))
			return false;
		fl_db_end(db);

		const double start = fl_clock_seconds();

		if (!fl_ppc_cost(db, sql, &subplans, estimate, truth, &cost, error))
			return false;
		scored = fmin(scored, fl_clock_seconds() - start);
	}
	fl_buffer_format(&task->output, "%s\t%zu\t%zu\t%.3f\t%.3f\n",
			 fl_record_label(task->record, "template", "-"), subplans.alias_count,
			 subplans.count, 1000 * stock, 1000 * scored);
	return true;
}

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ppc_against_explain",
				    .paths = argv + 1,
				    .path_count = (size_t)argc - 1,
				    .jobs = 1,
				    .work = time_record };
	struct fl_error error;
	struct fl_db_group *group = fl_ppc_connect(NULL, filter.name, &error);

	filter.context = group ? fl_db_take(group, &error) : NULL;

	const int status =
		filter.context ? fl_filter_run(&filter) : fl_filter_give_up(&filter, &error);

	fl_db_group_close(group);
	return status;
}
