#include "tools/learn/ask_server.h"

#include <math.h>
#include <stdlib.h>

#include "filter/db/statement.h"
#include "filter/db/trial.h"
#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "filter/sql/bind.h"
#include "filter/sql/guard.h"

/* $1 is the query, and $2 the record's "subplans". The rows come in the same order. */
#define ARGUMENTS "($1, ARRAY(SELECT pg_catalog.json_array_elements_text($2::pg_catalog.json)))"
static const char ASK_ESTIMATES[] =
	"SELECT COALESCE(estimate, postgres) FROM flowloss.estimates" ARGUMENTS;
static const char ASK_FEATURES[] =
	"SELECT pg_catalog.to_json(features) FROM flowloss.features" ARGUMENTS;

struct asking {
	const struct fl_ask_options *options;
	struct fl_db_group *group;
	struct fl_trial_input input; /* with --trial */
};

/* One row for each of the record's `count` sub-plans, or NULL. A lost connection is tried again. */
static PGresult *ask(struct fl_task *task, const char *question, const char *sql, size_t count,
		     struct fl_error *error)
{
	const struct fl_span subplans = fl_record_raw(task->record, FL_PATH("subplans"));
	const char *parameters[] = { sql,
				     fl_arena_copy(task->arena, subplans.text, subplans.length) };
	struct fl_db *db = task->worker;

	if (!parameters[1]) {
		(void)fl_fail_memory(error);
		return NULL;
	}
	PGresult *rows = fl_db_query_with(db, question, 2, parameters, error);
	if (!rows && fl_db_last_failure(db) == FL_DB_LOST)
		rows = fl_db_query_with(db, question, 2, parameters, error);
	if (!rows || (size_t)PQntuples(rows) == count)
		return rows;
	fl_error_set(error, "the extension answered for %d of the %zu sub-plans", PQntuples(rows),
		     count);
	PQclear(rows);
	return NULL;
}

static bool set_estimates(struct fl_task *task, const char *sql, const char *name, size_t count,
			  struct fl_error *error)
{
	double *estimates = FL_ARENA_NEW(task->arena, double, count);

	if (!estimates)
		return fl_fail_memory(error);
	PGresult *rows = ask(task, ASK_ESTIMATES, sql, count, error);
	if (!rows)
		return false;
	for (int row = 0; row < PQntuples(rows); row++)
		estimates[row] =
			PQgetisnull(rows, row, 0) ? NAN : strtod(PQgetvalue(rows, row, 0), NULL);
	PQclear(rows);
	fl_record_set_numbers(task->record, FL_PATH("cards", name), estimates, count);
	fl_scores_outdate(task->record, name);
	return true;
}

static bool set_features(struct fl_task *task, const char *sql, size_t count,
			 struct fl_error *error)
{
	PGresult *rows = ask(task, ASK_FEATURES, sql, count, error);
	struct fl_buffer json = { 0 };

	if (!rows)
		return false;
	fl_buffer_add_char(&json, '[');
	for (int row = 0; row < PQntuples(rows); row++)
		fl_buffer_format(&json, "%s%s", row > 0 ? "," : "",
				 PQgetisnull(rows, row, 0) ? "null" : PQgetvalue(rows, row, 0));
	fl_buffer_add_char(&json, ']');
	fl_record_set_raw(task->record, FL_PATH("features"), &json);
	fl_buffer_free(&json);
	PQclear(rows);
	return true;
}

static bool work(struct fl_task *task, struct fl_error *error)
{
	const struct fl_ask_options *options = ((const struct asking *)task->context)->options;
	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	size_t count = 0;

	if (!sql)
		return fl_fail(error, "there is no \"sql\" for the server to plan");
	sql = fl_sql_bind(task->record, sql, FL_PATH("params"), error);
	return sql && fl_sql_guard(sql, error) &&
	       fl_record_count_subplans(task->record, &count, error) &&
	       set_estimates(task, sql, options->name, count, error) &&
	       (!options->features || set_features(task, sql, count, error));
}

static void *open_worker(void *context, struct fl_error *error)
{
	struct asking *asking = context;
	struct fl_db *db = fl_db_take(asking->group, error);
	struct fl_db_trial trial = { .input = &asking->input };

	if (!db || !asking->options->trial || fl_db_begin_trial(db, &trial, error))
		return db;
	fl_db_release(db);
	return NULL;
}

static bool next_of_trial(void *context, struct fl_input *input, struct fl_error *error)
{
	return fl_trial_input_next(&((struct asking *)context)->input, input, error);
}

static void close_worker(void *worker)
{
	fl_db_release(worker);
}

static void cancel(void *context)
{
	fl_db_group_cancel(((const struct asking *)context)->group);
}

static bool has_rows(struct fl_db *db, const char *sql, bool *found, struct fl_error *error)
{
	PGresult *rows = fl_db_query(db, sql, error);

	if (!rows)
		return false;
	*found = PQntuples(rows) > 0;
	PQclear(rows);
	return true;
}

static bool check_extension(const struct fl_filter *filter, struct fl_db_group *group,
			    struct fl_error *error)
{
	/* If a call loaded the library, it would stay switched on in a pooler's session. */
	(void)fl_db_group_load_module(group, NULL);

	struct fl_db *db = fl_db_take(group, error);
	bool created = false, analyzed = false;
	const bool answered =
		db &&
		has_rows(db, "SELECT FROM pg_catalog.pg_extension WHERE extname = 'flowloss'",
			 &created, error) &&
		(!created || has_rows(db, "SELECT FROM flowloss.status LIMIT 1", &analyzed, error));

	fl_db_release(db);
	if (!answered)
		return false;
	if (!created)
		return fl_fail(
			error,
			"this database lacks the extension: run CREATE EXTENSION flowloss and SELECT flowloss.analyze() in it");
	if (!analyzed)
		fl_filter_warn(
			filter,
			"this database has no synopsis, so the estimates are PostgreSQL's own: run SELECT flowloss.analyze() in it");
	return true;
}

int fl_ask_server_run(const struct fl_filter *filter, const struct fl_ask_options *options)
{
	struct fl_error error;
	struct asking asking = { .options = options,
				 .group = fl_db_group_open(options->conninfo, filter->name,
							   &error) };
	struct fl_filter loop = *filter;

	loop.context = &asking;
	loop.open_worker = open_worker;
	loop.close_worker = close_worker;
	loop.work = work;
	loop.cancel = cancel;
	if (options->trial) {
		loop.jobs = 1;
		loop.next = next_of_trial;
	}
	const int status =
		asking.group && (options->trial
					 ? fl_queries_open(&asking.input.queries, filter, &error)
					 : check_extension(filter, asking.group, &error))
			? fl_filter_run(&loop)
			: fl_filter_give_up(filter, &error);
	fl_db_group_close(asking.group);
	fl_trial_input_close(&asking.input);
	return status;
}
