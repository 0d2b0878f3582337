#include "tools/ppc/run.h"

#include <stdatomic.h>
#include <string.h>
#include <strings.h>

#include "filter/db/statement.h"
#include "tools/ppc/picture.h"
#include "tools/ppc/script.h"
#include "tools/ppc/timing.h"

struct run {
	const struct fl_ppc_options *options;
	struct fl_db_setting *settings;
	struct fl_db_group *group;
	struct fl_ppc_script script;
	atomic_bool server_is_gone; /* it was waited for in vain, so nobody waits again */
};

static bool is_own_setting(const char *name)
{
	return strcasecmp(name, "flowloss.rows") == 0 || strcasecmp(name, "flowloss.plan") == 0 ||
	       strcasecmp(name, "flowloss.confine") == 0;
}

static bool parse_settings(struct run *run, struct fl_arena *arena, struct fl_error *error)
{
	const size_t count = run->options->setting_count;

	run->settings = FL_ARENA_NEW(arena, struct fl_db_setting, count + 1);
	if (!run->settings)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++) {
		const char *text = run->options->settings[i];
		const size_t length = strcspn(text, "=");
		const char *name = fl_arena_copy(arena, text, length);

		if (!name)
			return fl_fail_memory(error);
		if (length == 0 || text[length] != '=')
			return fl_fail(error, "--set takes NAME=VALUE, not \"%s\"", text);
		if (is_own_setting(name))
			return fl_fail(error, "--set %s: ppc sets that for each record", name);
		if (!fl_db_check_parameter(name, error))
			return fl_fail_at(error, "--set %s", name);
		run->settings[i] = (struct fl_db_setting){ name, text + length + 1, 0 };
	}
	return true;
}

static bool connect_to_database(struct run *run, const char *program, struct fl_error *error)
{
	run->group = fl_ppc_connect(run->options->conninfo, program, error);
	if (!run->group)
		return false;
	for (const struct fl_db_setting *setting = run->settings; setting->name; setting++)
		if (!fl_db_group_set(run->group, setting->name, setting->value, error))
			return fl_fail_at(error, "--set %s", setting->name);
	return true;
}

static bool try_case(struct fl_ppc_case *trial, struct fl_task *task, struct fl_error *error)
{
	const struct run *run = task->context;
	struct fl_db *db = task->worker;

	if (!fl_ppc_case_check_labels(trial, task, db, error))
		return false;
	for (size_t i = 0; i < trial->contender_count; i++) {
		struct fl_ppc_contender *contender = &trial->contenders[i];

		if (!fl_ppc_plan(db, &trial->query, contender->estimate, trial->truth,
				 &contender->plan, error))
			return fl_fail_at(error, "planning with %s", contender->name);
	}
	return !run->options->execute ||
	       fl_ppc_time_plans(db, trial, run->options, task->arena, error);
}

static bool try_case_twice(struct fl_ppc_case *trial, struct fl_task *task, struct fl_error *error)
{
	struct run *run = task->context;
	struct fl_db *db = task->worker;

	if (try_case(trial, task, error)) {
		atomic_store(&run->server_is_gone, false);
		return true;
	}
	if (fl_db_last_failure(db) != FL_DB_LOST)
		return false;
	if (!fl_ppc_reconnect(db, atomic_load(&run->server_is_gone) ? 0 : FL_PPC_RESTART_SECONDS)) {
		atomic_store(&run->server_is_gone, true);
		return false;
	}
	fl_task_warn(task, false, "%s; trying again", error->message);
	fl_ppc_case_reset(trial);
	return try_case(trial, task, error);
}

static bool score_record(struct fl_task *task, struct fl_error *error)
{
	const struct run *run = task->context;
	const struct fl_ppc_options *options = run->options;
	struct fl_ppc_case trial;

	if (!fl_ppc_case_read(&trial, task, options, error))
		return false;

	const bool done = try_case_twice(&trial, task, error);

	task->replaced = done && options->dot;
	if (done && options->dot)
		fl_ppc_add_picture(&task->output, &trial,
				   fl_record_label(task->record, "id", "query"));
	else if (done)
		fl_ppc_case_write(&trial, task->record, options);
	fl_ppc_case_reset(&trial);
	return done && fl_buffer_check(&task->output, error);
}

/* For --sql: makes the task's result the estimate, as a value for flowloss.rows. */
static bool list_rows(struct fl_task *task, struct fl_error *error)
{
	const struct run *run = task->context;
	struct fl_ppc_case trial;
	struct fl_buffer rows = { 0 };

	if (!fl_ppc_case_read(&trial, task, run->options, error))
		return false;
	fl_ppc_add_rows(&rows, &trial.subplans, trial.contenders[0].estimate);
	task->result = rows.failed ? NULL : fl_arena_string(task->arena, rows.text);
	fl_buffer_free(&rows);
	return task->result || fl_fail_memory(error);
}

/* A query that has no estimate still has to run, so this takes every record. */
static bool add_to_script(struct fl_task *task, struct fl_error *error)
{
	struct run *run = task->context;

	return fl_ppc_script_add(&run->script, task, task->failed ? NULL : task->result, error);
}

static int write_script(struct fl_filter *filter, struct run *run)
{
	struct fl_buffer rest = { 0 };

	run->script.settings = run->settings;
	filter->work = list_rows;
	filter->collect = add_to_script;
	filter->counts_failures = filter->collects_uncountable = true;

	const int status = fl_filter_run(filter);

	fl_ppc_script_finish(&run->script, &rest);

	const int last_status = rest.length > 0 ? fl_filter_print(filter, &rest) : FL_EXIT_OK;

	fl_buffer_free(&rest);
	return status != FL_EXIT_OK ? status : last_status;
}

static void *open_worker(void *context, struct fl_error *error)
{
	const struct run *run = context;
	struct fl_db *db = fl_db_take(run->group, error);

	/* Connecting now lets a server with few free slots cost threads, not records. */
	if (db && !fl_db_begin(db, error)) {
		fl_db_release(db);
		return NULL;
	}
	if (db)
		fl_db_end(db);
	return db;
}

static void close_worker(void *worker)
{
	fl_db_release(worker);
}

static void cancel_queries(void *context)
{
	const struct run *run = context;

	fl_db_group_cancel(run->group);
}

static int score_records(struct fl_filter *filter, struct run *run)
{
	struct fl_error error;

	filter->work = score_record;
	filter->open_worker = open_worker;
	filter->close_worker = close_worker;
	filter->cancel = cancel_queries;
	/* Queries that run side by side slow each other down. */
	if (run->options->execute && filter->jobs == 0)
		filter->jobs = 1;

	const int status = connect_to_database(run, filter->name, &error)
				   ? fl_filter_run(filter)
				   : fl_filter_give_up(filter, &error);

	fl_db_group_close(run->group);
	return status;
}

int fl_ppc_run(struct fl_filter filter, const struct fl_ppc_options *options)
{
	struct run run = { .options = options };
	struct fl_arena arena = { 0 };
	struct fl_error error;
	int status;

	filter.context = &run;
	filter.consumes = options->sql || options->dot;
	if (!parse_settings(&run, &arena, &error))
		status = fl_filter_give_up(&filter, &error);
	else
		status = options->sql ? write_script(&filter, &run) : score_records(&filter, &run);
	fl_arena_free(&arena);
	return status;
}
