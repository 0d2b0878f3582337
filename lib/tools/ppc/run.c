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
		run->settings[i] = (struct fl_db_setting){ name, text + length + 1 };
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

static bool work_on_record(struct fl_task *task, struct fl_error *error)
{
	const struct run *run = task->context;
	const struct fl_ppc_options *options = run->options;
	const char *id = fl_record_label(task->record, "id", "query");
	struct fl_ppc_case trial;

	if (!fl_ppc_case_read(&trial, task, options, error))
		return false;

	const bool done = options->sql || try_case_twice(&trial, task, error);

	task->replaced = done && (options->sql || options->dot);
	if (done && options->sql)
		fl_ppc_add_script(&task->output, &trial, id, run->settings);
	else if (done && options->dot)
		fl_ppc_add_picture(&task->output, &trial, id);
	else if (done)
		fl_ppc_case_write(&trial, task->record, options);
	fl_ppc_case_reset(&trial);
	return done && fl_buffer_check(&task->output, error);
}

/* Under --sql, a query that has no estimate still has to run. */
static bool write_failed_query(struct fl_task *task, struct fl_error *error)
{
	const struct run *run = task->context;

	if (!task->failed)
		return true;

	const char *sql = fl_record_string(task->record, FL_PATH("sql"));
	const char *id = fl_record_label(task->record, "id", "query");
	struct fl_error cause = { "the record has an \"error\" and no \"sql\"" };

	if (sql && fl_ppc_add_plain_script(&task->output, sql, id, run->settings, &cause))
		fl_task_warn(task, false, "written with no estimates: the record has an \"error\"");
	else
		fl_task_warn(task, false, "left out: %s", cause.message);
	return fl_buffer_check(&task->output, error);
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

int fl_ppc_run(struct fl_filter filter, const struct fl_ppc_options *options)
{
	struct run run = { .options = options };
	struct fl_arena arena = { 0 };
	struct fl_error error;

	filter.context = &run;
	filter.work = work_on_record;
	filter.consumes = options->sql || options->dot;
	/* Queries that run side by side slow each other down. */
	if (options->execute && filter.jobs == 0)
		filter.jobs = 1;
	if (options->sql) {
		filter.collect = write_failed_query;
		filter.counts_failures = true;
	} else {
		filter.open_worker = open_worker;
		filter.close_worker = close_worker;
		filter.cancel = cancel_queries;
	}

	const bool ready = parse_settings(&run, &arena, &error) &&
			   (options->sql || connect_to_database(&run, filter.name, &error));
	const int status = ready ? fl_filter_run(&filter) : fl_filter_give_up(&filter, &error);

	fl_db_group_close(run.group);
	fl_arena_free(&arena);
	return status;
}
