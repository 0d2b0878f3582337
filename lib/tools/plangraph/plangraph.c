#include "tools/plangraph/plangraph.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/map.h"
#include "filter/db/catalog.h"
#include "filter/record/vectors.h"
#include "filter/sql/connected.h"
#include "filter/sql/fields.h"
#include "filter/sql/guard.h"
#include "filter/sql/queries.h"
#include "filter/sql/quote.h"
#include "filter/sql/select.h"
#include "tools/plangraph/server.h"
#include "tools/plangraph/update.h"

struct plangraph {
	const struct fl_plangraph_options *options;
	struct fl_queries queries;
	struct fl_db_group *database; /* or NULL */
};

struct worker {
	struct fl_db *db;
	struct fl_map absent; /* tables that the database lacks, so that it is asked only once */
};

static bool find_relation(struct worker *worker, const struct fl_table *table,
			  const struct fl_db_relation **relation, struct fl_error *error)
{
	struct fl_buffer name = { 0 };

	fl_sql_append_qualified(&name, table->schema, table->name);

	bool answered = fl_buffer_check(&name, error);

	*relation = NULL;
	if (answered && fl_map_find_string(&worker->absent, name.text) == FL_ABSENT) {
		*relation = fl_db_find_relation(worker->db, table->schema, table->name, error);
		if (!*relation && fl_db_last_failure(worker->db) == FL_DB_LOST)
			*relation =
				fl_db_find_relation(worker->db, table->schema, table->name, error);
		answered = *relation || fl_db_last_failure(worker->db) == FL_DB_REFUSED;
		if (answered && !*relation)
			fl_map_add_string(&worker->absent, name.text);
	}
	fl_buffer_free(&name);
	return answered;
}

static bool describe_table(void *context, const struct fl_table *table, struct fl_arena *arena,
			   struct fl_catalog_table *description, struct fl_error *error)
{
	const struct fl_db_relation *relation;

	return find_relation(context, table, &relation, error) &&
	       (!relation || fl_db_describe_relation(relation, arena, description, error));
}

/* Leaves alone whatever the record has right already, so that a second run changes nothing. */
static void update_record(struct fl_task *task, struct fl_query *query,
			  const struct fl_subplans *subplans)
{
	struct fl_record *record = task->record;
	struct fl_query old = { 0 };
	bool had_tables = fl_record_has(record, FL_PATH("tables"));
	bool readable = had_tables && fl_query_from_record(record, &old, NULL);
	bool unchanged = readable && fl_queries_are_same(&old, query);

	for (size_t i = 0; readable && i < old.table_count; i++) {
		int table = fl_query_find_table(query, old.aliases[i]);

		if (table >= 0 && fl_tables_are_same(&query->tables[table], &old.tables[i]))
			query->tables[table].rows = old.tables[i].rows;
	}
	if (!unchanged) {
		fl_record_forget_block(record);
		fl_query_write(query, record);
	}
	if ((unchanged || !had_tables) && fl_record_lists_subplans(record, subplans))
		return;
	fl_task_drop_stale_numbers(task);
	fl_record_set_subplans(record, FL_PATH("subplans"), subplans);
}

static bool suggest_server(struct fl_error *error)
{
	return fl_fail(error,
		       "%s; try plangraph --server, which takes any SELECT that the server accepts",
		       error->message);
}

/* Whether the refusal of `sql` is for a limit of the bundled parser or of our analysis. */
static bool server_may_accept(const char *sql, const struct fl_error *refusal)
{
	return fl_sql_guard(sql, NULL) ||
	       strstr(refusal->message, "syntax error") == refusal->message ||
	       strstr(refusal->message, "trailing junk") == refusal->message ||
	       strstr(refusal->message, "must have an alias") ||
	       strstr(refusal->message, "FOR UPDATE");
}

static bool graph_record(struct fl_task *task, struct fl_error *error)
{
	const struct plangraph *run = task->context;
	const struct fl_catalog catalog = { describe_table, task->worker };
	const struct fl_select_options options = { run->database ? &catalog : NULL,
						   run->options->as_written };
	const char *fault = fl_record_string(task->record, FL_PATH(FL_UNREADABLE));
	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	struct fl_query query;
	struct fl_subplans subplans;

	/* The mark counts only on SQL with a NUL or a replaced byte: a user's record may have one.
	 */
	if (fault && (!sql || strstr(sql, "\xef\xbf\xbd"))) {
		fl_record_remove(task->record, FL_PATH(FL_UNREADABLE));
		return fl_fail(error, "%s", fault);
	}
	if (!sql)
		return fl_fail(error, "the record has no \"sql\" that is text without a NUL");
	if (fl_block_is_unedited(task->record, sql))
		return !run->options->dot || (fl_record_subplans(task->record, &subplans, error) &&
					      fl_task_draw(task, &subplans, error));
	if (run->options->server)
		return fl_graph_blocks(task, ((struct worker *)task->worker)->db, sql, run->options,
				       error);
	if (!fl_select_analyse(task->arena, sql, &options, &query, error))
		return server_may_accept(sql, error) && suggest_server(error);
	if (!fl_connected_subplans(task->arena, &query, run->options->max_subplans, &subplans,
				   error))
		return strstr(error->message, "cross product") && suggest_server(error);
	if (run->options->dot)
		return fl_task_draw(task, &subplans, error);
	update_record(task, &query, &subplans);
	return true;
}

static bool next_query(void *context, struct fl_input *input, struct fl_error *error)
{
	return fl_queries_next(&((struct plangraph *)context)->queries, input, error);
}

static void *open_worker(void *context, struct fl_error *error)
{
	struct worker *worker = calloc(1, sizeof(*worker));

	if (!worker) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	worker->db = fl_db_take(((struct plangraph *)context)->database, error);
	if (worker->db)
		return worker;
	free(worker);
	return NULL;
}

static void close_worker(void *state)
{
	struct worker *worker = state;

	fl_db_release(worker->db);
	fl_map_free(&worker->absent);
	free(worker);
}

static void cancel(void *context)
{
	fl_db_group_cancel(((struct plangraph *)context)->database);
}

static bool environment_names_database(void)
{
	static const char *const variables[] = { "PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE",
						 "PGSERVICE" };

	for (size_t i = 0; i < FL_COUNT(variables); i++) {
		const char *value = getenv(variables[i]);

		if (value && *value)
			return true;
	}
	return false;
}

/* A database that was asked for must be there; one that the environment merely names need not. */
static bool open_database(struct plangraph *run, struct fl_filter *filter, struct fl_error *error)
{
	const char *conninfo = run->options->conninfo;
	const bool needed = conninfo || run->options->server;

	if (!needed && !environment_names_database())
		return true;
	run->database = fl_db_group_open(conninfo, filter->name, error);
	if (run->database) {
		filter->open_worker = open_worker;
		filter->close_worker = close_worker;
		filter->cancel = cancel;
	} else if (!needed) {
		fl_filter_warn(filter, "going on without a catalog: %s", error->message);
	}
	if (!run->database)
		return !needed;
	return !run->options->server || fl_db_group_load_module(run->database, error);
}

int fl_plangraph_run(struct fl_filter *filter, const struct fl_plangraph_options *options)
{
	struct plangraph run = { .options = options };
	struct fl_error error;

	filter->context = &run;
	filter->next = next_query;
	filter->work = graph_record;
	filter->consumes = options->dot;

	bool ready = fl_queries_open(&run.queries, filter, &error) &&
		     open_database(&run, filter, &error);
	int status = ready ? fl_filter_run(filter) : fl_filter_give_up(filter, &error);

	filter->context = NULL;
	fl_db_group_close(run.database);
	fl_queries_close(&run.queries);
	return status;
}
