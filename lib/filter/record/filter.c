#include "filter/record/filter.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/map.h"
#include "filter/record/console.h"
#include "filter/record/files.h"
#include "filter/record/watch.h"
#include "filter/system/file.h"
#include "filter/system/pool.h"

/* Enough slots that one slow record rarely idles the other threads. */
enum { SLOTS_PER_WORKER = 8, MAX_REMEMBERED_WARNINGS = 10000 };

/* In a task's `warnings`, each is one of these marks, its text and a NUL. */
enum { WARN_ALWAYS = 'a', WARN_ONCE = 'o' };

struct slot {
	struct fl_input input;
	struct fl_task task;
	struct fl_record record;
	struct fl_arena arena;
	struct fl_buffer line;
	bool has_record, has_error;
	struct fl_error error;
};

struct run {
	const struct fl_filter *filter;
	struct fl_pool pool;
	struct fl_files files;
	struct slot *slots;
	void **workers;
	struct fl_console console;
	struct fl_map warned;
	pthread_mutex_t writing;
	int stop_pipe[2];
	int status, write_errno;
	bool has_input;
};

void fl_task_warn(struct fl_task *task, bool once, const char *format, ...)
{
	struct fl_error text;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text.message, sizeof(text.message), format, arguments);
	va_end(arguments);
	fl_buffer_add_char(&task->warnings, once ? WARN_ONCE : WARN_ALWAYS);
	fl_buffer_add_bytes(&task->warnings, text.message, strlen(text.message) + 1);
}

void fl_filter_warn(const struct fl_filter *filter, const char *format, ...)
{
	struct fl_console console = fl_console_open(filter->name, filter->quiet);
	struct fl_error text;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text.message, sizeof(text.message), format, arguments);
	va_end(arguments);
	if (!filter->quiet)
		fl_console_say(&console, (struct fl_place){ 0 }, "warning: ", text.message);
}

int fl_filter_give_up(const struct fl_filter *filter, const struct fl_error *error)
{
	struct fl_console console = fl_console_open(filter->name, filter->quiet);

	fl_console_say(&console, (struct fl_place){ 0 }, "", error->message);
	return FL_EXIT_CANNOT_START;
}

static int report_lost_output(const struct fl_filter *filter, int cause)
{
	struct fl_error error;

	if (cause == EPIPE)
		fl_watch_end_by(SIGPIPE);
	fl_error_set(&error, "cannot write the output: %s", strerror(cause));
	fl_filter_give_up(filter, &error);
	return FL_EXIT_FAILED;
}

int fl_filter_print(const struct fl_filter *filter, const struct fl_buffer *text)
{
	if (text->failed)
		return report_lost_output(filter, ENOMEM);
	if (!fl_file_write_all(STDOUT_FILENO, text->text, text->length))
		return report_lost_output(filter, errno);
	return FL_EXIT_OK;
}

size_t fl_filter_jobs(const struct fl_filter *filter)
{
	return filter->jobs ? filter->jobs : fl_pool_usable_cores();
}

static struct slot *slot_of(const struct run *run, size_t item)
{
	return &run->slots[item % run->pool.slots];
}

static bool take(void *context, size_t item)
{
	struct run *run = context;
	const struct fl_filter *filter = run->filter;
	struct slot *slot = slot_of(run, item);
	struct fl_input *input = &slot->input;

	*input = (struct fl_input){ .stop_descriptor = run->stop_pipe[0] };
	slot->has_error = !(filter->next ? filter->next(filter->context, input, &slot->error)
					 : fl_files_next(&run->files, input, &slot->error)) ||
			  !fl_buffer_check(&input->text, &slot->error);
	slot->has_record = false;
	slot->task = (struct fl_task){ .context = filter->context,
				       .record = &slot->record,
				       .arena = &slot->arena,
				       .path = input->path,
				       .line = input->line,
				       .index = item };
	return slot->has_error || input->text.length > 0;
}

/* Text that is no record goes on inside one, so that nothing is lost. */
static bool wrap_input(struct slot *slot)
{
	struct fl_buffer text = { 0 };

	fl_buffer_format(&text, "{\"format\":%d,\"input\":", FL_RECORD_FORMAT);
	fl_buffer_add_json_bytes(&text, slot->input.text.text, slot->input.text.length);
	fl_buffer_add_char(&text, '}');
	fl_arena_free(&slot->arena);
	const bool ok = !text.failed &&
			fl_record_parse(&slot->record, text.text, text.length, &slot->arena, NULL);
	fl_buffer_free(&text);
	return ok;
}

static void process(const struct fl_filter *filter, struct slot *slot)
{
	struct fl_task *task = &slot->task;
	struct fl_record *record = &slot->record;
	struct fl_error *error = &slot->error;

	slot->has_record = fl_record_parse(record, slot->input.text.text, slot->input.text.length,
					   &slot->arena, error);
	if (!slot->has_record) {
		slot->has_error = true;
		slot->has_record = wrap_input(slot);
	} else if (fl_record_has(record, FL_PATH("error"))) {
		task->failed = true;
		if (filter->consumes && !filter->counts_failures)
			fl_task_warn(task, false, "left out: the record has an \"error\"");
	} else if (fl_record_is_uncountable(record)) {
		task->uncountable = true;
	} else {
		slot->has_error = !fl_record_check_format(record, error) ||
				  (filter->work && !filter->work(task, error)) ||
				  !fl_record_check(record, error) ||
				  !fl_buffer_check(&task->output, error);
	}
	if (slot->has_error && slot->has_record) {
		task->failed = true;
		task->replaced = false;
		fl_buffer_clear(&task->output);
		fl_record_set_string(record, FL_PATH("error", "tool"), filter->name);
		fl_record_set_string(record, FL_PATH("error", "message"), error->message);
		slot->has_record = fl_record_has(record, FL_PATH("error", "message"));
	}
}

static void work(void *context, size_t item, size_t worker)
{
	const struct run *run = context;
	struct slot *slot = slot_of(run, item);

	slot->task.worker = run->workers[worker];
	if (!slot->has_error)
		process(run->filter, slot);
	slot->task.worker = NULL;
	fl_buffer_free(&slot->input.text);
	/* `collect` may yet change the record. */
	if (slot->has_record && !run->filter->consumes && !run->filter->collect &&
	    !slot->task.replaced)
		fl_record_write(&slot->record, &slot->line);
}

static void say(struct run *run, struct slot *slot, const char *kind, const char *text)
{
	const struct fl_place place = { slot->task.path, slot->task.line,
					slot->has_record
						? fl_record_label(&slot->record, "id", NULL)
						: NULL };

	fl_console_say(&run->console, place, kind, text);
}

static void say_warnings(struct run *run, struct slot *slot)
{
	const struct fl_buffer *warnings = &slot->task.warnings;

	for (size_t at = 0; at < warnings->length; at += strlen(warnings->text + at) + 1) {
		const char *text = warnings->text + at + 1;

		if (warnings->text[at] == WARN_ONCE) {
			if (fl_map_find_string(&run->warned, text) != FL_ABSENT)
				continue;
			if (run->warned.count < MAX_REMEMBERED_WARNINGS)
				fl_map_add_string(&run->warned, text);
		}
		say(run, slot, "warning: ", text);
	}
}

static bool write_output(struct run *run, struct slot *slot)
{
	const bool own = run->filter->consumes || slot->task.replaced;
	const struct fl_buffer *text = own ? &slot->task.output : &slot->line;

	if (!own && slot->has_record && run->filter->collect)
		fl_record_write(&slot->record, &slot->line);
	if (text->length > 0 && run->console.progress_on_screen && isatty(STDOUT_FILENO))
		fl_console_erase_progress(&run->console);
	if (text->failed)
		run->write_errno = ENOMEM;
	else if (!fl_file_write_all(STDOUT_FILENO, text->text, text->length))
		run->write_errno = errno;
	return run->write_errno == 0;
}

static void clear_slot(struct slot *slot)
{
	fl_buffer_free(&slot->input.text);
	fl_buffer_free(&slot->task.output);
	fl_buffer_free(&slot->task.warnings);
	fl_buffer_free(&slot->line);
	fl_arena_free(&slot->arena);
}

static bool finish(void *context, size_t item)
{
	struct run *run = context;
	const struct fl_filter *filter = run->filter;
	struct slot *slot = slot_of(run, item);
	struct fl_error error;

	pthread_mutex_lock(&run->writing);
	run->has_input = true;

	const bool collected = filter->collect && slot->has_record &&
			       (!slot->task.uncountable || filter->collects_uncountable);
	bool go_on = !collected || filter->collect(&slot->task, &error);
	if (!filter->quiet)
		say_warnings(run, slot);
	if (slot->has_error)
		say(run, slot, "", slot->error.message);
	if (!go_on)
		say(run, slot, "", error.message);
	go_on = go_on && write_output(run, slot);
	if (slot->has_error || !go_on)
		run->status = FL_EXIT_FAILED;
	fl_console_progress(&run->console, "%zu records", item + 1);
	pthread_mutex_unlock(&run->writing);
	clear_slot(slot);
	if (!go_on) {
		fl_file_write_all(run->stop_pipe[1], "", 1);
		if (filter->cancel)
			filter->cancel(filter->context);
	}
	return go_on;
}

/* Takes the output for good, so that no line is cut and no cancelled record is written. A reader
 * that has stopped reading gets a second. */
static void interrupt(void *context)
{
	struct run *run = context;
	struct timespec deadline;

	clock_gettime(CLOCK_REALTIME, &deadline);
	deadline.tv_sec++;
	if (pthread_mutex_timedlock(&run->writing, &deadline) == 0)
		fl_console_erase_progress(&run->console);
	if (run->filter->cancel)
		run->filter->cancel(run->filter->context);
}

static bool prepare(struct run *run, struct fl_error *error)
{
	const struct fl_filter *filter = run->filter;
	const size_t jobs = fl_filter_jobs(filter);

	/* A connection would otherwise take a closed output's number, and be sent the records. */
	if (fcntl(STDOUT_FILENO, F_GETFD) < 0)
		return fl_fail(error, "standard output is closed");
	if (!filter->next && !fl_files_open(&run->files, filter->paths, filter->path_count, error))
		return false;
	if (pipe2(run->stop_pipe, O_CLOEXEC) != 0)
		return fl_fail(error, "cannot make a pipe: %s", strerror(errno));
	run->workers = calloc(jobs, sizeof(*run->workers));
	run->slots = calloc(jobs * SLOTS_PER_WORKER, sizeof(*run->slots));
	if (!run->workers || !run->slots)
		return fl_fail_memory(error);
	for (size_t *count = &run->pool.workers; *count < jobs; ++*count) {
		if (!filter->open_worker)
			continue;
		run->workers[*count] = filter->open_worker(filter->context, error);
		if (run->workers[*count])
			continue;
		if (*count == 0)
			return false;
		fl_filter_warn(filter, "running %zu of %zu jobs: %s", *count, jobs, error->message);
		break;
	}
	run->pool.slots = run->pool.workers * SLOTS_PER_WORKER;
	return true;
}

static void release(struct run *run)
{
	for (size_t i = 0; i < run->pool.slots; i++)
		clear_slot(&run->slots[i]);
	for (size_t i = 0; run->filter->close_worker && i < run->pool.workers; i++)
		run->filter->close_worker(run->workers[i]);
	for (size_t i = 0; i < FL_COUNT(run->stop_pipe); i++)
		if (run->stop_pipe[i] >= 0)
			close(run->stop_pipe[i]);
	fl_files_close(&run->files);
	fl_map_free(&run->warned);
	free(run->slots);
	free(run->workers);
}

int fl_filter_run(const struct fl_filter *filter)
{
	struct run run = {
		.filter = filter,
		.pool = { .context = &run, .take = take, .work = work, .finish = finish },
		.console = fl_console_open(filter->name, filter->quiet),
		.writing = PTHREAD_MUTEX_INITIALIZER,
		.stop_pipe = { -1, -1 }
	};
	struct fl_watch watch;
	struct fl_error error;

	/* Failed writes are reported after the server's queries have been cancelled. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	fl_watch_start(&watch, interrupt, &run);
	bool started = prepare(&run, &error);
	if (started && filter->header &&
	    !fl_file_write_all(STDOUT_FILENO, filter->header, strlen(filter->header)))
		run.write_errno = errno;
	else if (started)
		started = fl_pool_run(&run.pool, &error);
	fl_watch_stop(&watch);
	fl_console_erase_progress(&run.console);
	release(&run);
	if (!started)
		return fl_filter_give_up(filter, &error);
	if (!run.has_input && !filter->next && !run.write_errno)
		fl_filter_warn(filter, "the input holds no records");
	return run.write_errno ? report_lost_output(filter, run.write_errno) : run.status;
}
