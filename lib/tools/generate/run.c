/* Attempt k at a template depends only on the seed, the template's name and k. Attempts are made in
 * parallel and judged in order, so the output is the same for any number of threads, and a longer
 * run begins with a shorter one. */
#include "tools/generate/run.h"

#include <inttypes.h>
#include <pthread.h>
#include <string.h>

#include "filter/db/statement.h"
#include "filter/record/console.h"
#include "tools/generate/draw.h"
#include "tools/generate/template_files.h"
#include "tools/generate/rewrite.h"

#define CACHE_BYTES ((size_t)512 << 20)

/* A template is given up after this many attempts in a row without a new query. Repeats are cheap,
 * and the last of many queries takes many tries to hit, so more of those are allowed. */
enum { PATIENCE = 1000, REPEATS_PER_QUERY = 20 };

enum outcome { SKIPPED, NEW, REPEATED, EMPTY, DEAD_END, FAILED };

struct attempt {
	enum outcome outcome;
	const char *sql;
	uint64_t fingerprint; /* 48 bits of its hash, which its id shows */
	size_t line;	      /* to blame for a dead end or a failure */
	struct fl_error error;
};

/* The work on one template. */
struct batch {
	const struct fl_template *template;
	struct fl_sampler *sampler;
	size_t first_task, started, judged, found;
	struct fl_map seen;		   /* fingerprints */
	size_t repeated, empty, dead_ends; /* since the last new query */
	size_t dead_end_line;
	bool abandoned;
};

struct generator {
	struct fl_gen_options options;
	struct fl_template_files files;
	struct fl_db_group *group; /* NULL without a database */
	struct fl_console console;
	bool quiet;

	pthread_mutex_t lock; /* guards the rest */
	pthread_cond_t changed;
	struct batch batch;
	size_t templates_begun, written;
	bool cancelled, failed;
};

static void end_batch(struct batch *batch)
{
	fl_sampler_free(batch->sampler);
	fl_map_free(&batch->seen);
	*batch = (struct batch){ .first_task = batch->first_task + batch->started };
}

/* Waits until another attempt is sure to be needed, so that none is wasted. False at the end. */
static bool await_need(struct generator *generator)
{
	struct batch *batch = &generator->batch;

	while (!generator->cancelled) {
		size_t pending = batch->started - batch->judged;

		if (batch->template && !batch->abandoned &&
		    batch->found + pending < generator->options.count)
			return true;
		if (pending > 0) {
			pthread_cond_wait(&generator->changed, &generator->lock);
			continue;
		}
		if (generator->templates_begun == generator->files.count)
			break;
		end_batch(batch);
		batch->template = &generator->files.templates[generator->templates_begun++];
		batch->sampler = fl_sampler_new(generator->options.seed, CACHE_BYTES);
	}
	return false;
}

static bool start_attempt(void *context, struct fl_input *input, struct fl_error *error)
{
	struct generator *generator = context;

	(void)error;
	pthread_mutex_lock(&generator->lock);
	if (await_need(generator)) {
		generator->batch.started++;
		fl_buffer_format(&input->text, "{\"format\":%d}", FL_RECORD_FORMAT);
	}
	pthread_mutex_unlock(&generator->lock);
	return true;
}

static bool was_seen(struct generator *generator, uint64_t fingerprint)
{
	pthread_mutex_lock(&generator->lock);
	size_t number = fl_map_find(&generator->batch.seen, &fingerprint, sizeof(fingerprint));

	pthread_mutex_unlock(&generator->lock);
	return number != FL_ABSENT;
}

/* Asks the database whether a query is valid and, if that matters, whether it finds a row. */
static enum outcome examine(const struct generator *generator, struct fl_db *db,
			    struct attempt *attempt)
{
	struct fl_buffer validation = { 0 }, probe = { 0 };
	struct fl_error *error = &attempt->error;
	bool ok = fl_rewrite_validation(attempt->sql, &validation, error);
	PGresult *rows = ok && db ? fl_db_query(db, validation.text, error) : NULL;
	enum outcome outcome = ok && (rows || !db) ? NEW : FAILED;

	PQclear(rows);
	if (outcome == FAILED) {
		fl_error_prefix(error, "the generated query is not valid");
	} else if (generator->options.non_empty) {
		ok = fl_rewrite_probe(attempt->sql, &probe, error);
		rows = ok ? fl_db_query(db, probe.text, error) : NULL;
		outcome = !rows ? FAILED : PQntuples(rows) > 0 ? NEW : EMPTY;
		if (!rows)
			fl_error_prefix(error, "cannot tell whether the generated query is empty");
		PQclear(rows);
	}
	fl_buffer_free(&validation);
	fl_buffer_free(&probe);
	return outcome;
}

static const char *copy_trimmed(struct fl_arena *arena, const char *text)
{
	static const char space[] = " \t\n";
	size_t length;

	text += strspn(text, space);
	for (length = strlen(text); length > 0 && strchr(space, text[length - 1]);)
		length--;
	return fl_arena_copy(arena, text, length);
}

static enum outcome draw_and_examine(struct fl_task *task, struct fl_db *db,
				     struct attempt *attempt)
{
	struct generator *generator = task->context;
	const struct fl_template *template = generator->batch.template;
	size_t number = task->index - generator->batch.first_task;
	struct fl_draw draw = {
		.template = template,
		.sampler = generator->batch.sampler,
		.db = db,
		.random =
			fl_random_stream(fl_mix(generator->options.seed) + number, template->name),
	};
	bool ok = fl_draw_query(&draw, &template->variants[number % template->variant_count],
				&attempt->error);

	if (ok && !draw.dead_end)
		attempt->sql = copy_trimmed(task->arena, fl_buffer_text(&draw.sql));
	fl_buffer_free(&draw.sql);
	attempt->line = draw.dead_end ? draw.dead_end : draw.failed_line;
	if (draw.dead_end)
		return DEAD_END;
	if (!attempt->sql)
		return FAILED;
	attempt->fingerprint = fl_hash_string(attempt->sql, 0) >> 16;
	return was_seen(generator, attempt->fingerprint) ? REPEATED
							 : examine(generator, db, attempt);
}

/* A failure waits for its turn to be judged, so that only a template's first is reported. */
static bool make_attempt(struct fl_task *task, struct fl_error *error)
{
	struct generator *generator = task->context;
	struct attempt *attempt = FL_ARENA_NEW(task->arena, struct attempt, 1);

	if (!attempt)
		return fl_fail_memory(error);
	task->result = attempt;
	pthread_mutex_lock(&generator->lock);
	bool abandoned = generator->batch.abandoned;

	pthread_mutex_unlock(&generator->lock);
	if (abandoned)
		return true;
	fl_error_set(&attempt->error, "out of memory"); /* unless a step names another cause */
	attempt->outcome = FAILED;
	if (!generator->batch.sampler)
		return true;
	struct fl_db *db = generator->group ? fl_db_take(generator->group, &attempt->error) : NULL;

	if (db)
		fl_db_set_timeout(db, generator->options.timeout);
	if (db || !generator->group)
		attempt->outcome = draw_and_examine(task, db, attempt);
	fl_db_release(db);
	return true;
}

static void write_record(struct fl_task *task, const struct fl_template *template,
			 const struct attempt *attempt)
{
	struct fl_record *record = task->record;
	const char *id = attempt->sql ? fl_arena_format(task->arena, "%s-%012" PRIx64,
							template->name, attempt->fingerprint)
				      : NULL;

	fl_record_set_string(record, FL_PATH("id"), id ? id : template->name);
	fl_record_set_string(record, FL_PATH("template"), template->name);
	if (attempt->sql)
		fl_record_set_string(record, FL_PATH("sql"), attempt->sql);
	if (attempt->outcome == FAILED) {
		fl_record_set_string(record, FL_PATH("error", "tool"), "ceb-gen");
		fl_record_set_string(record, FL_PATH("error", "message"), attempt->error.message);
	}
	fl_record_write(record, &task->output);
}

static void warn_of_shortfall(struct generator *generator)
{
	const struct batch *batch = &generator->batch;
	struct fl_place place = { .path = batch->template->path };
	const char *cause = "the template has no more distinct ones";
	struct fl_error text;

	if (batch->dead_ends > batch->repeated + batch->empty) {
		place.line = batch->dead_end_line;
		cause = "this query gives nothing to draw from";
	} else if (batch->empty > 0 || batch->seen.count > batch->found) {
		cause = "the others that were drawn are empty";
	}
	fl_error_set(&text, "only %zu of %zu queries: %s", batch->found, generator->options.count,
		     cause);
	if (!generator->quiet)
		fl_console_say(&generator->console, place, "warning: ", text.message);
}

/* The caller holds the lock. */
static bool judge(struct generator *generator, struct fl_task *task, struct fl_error *error)
{
	struct batch *batch = &generator->batch;
	const struct attempt *attempt = task->result;
	enum outcome outcome = attempt->outcome;

	if (outcome == NEW || outcome == EMPTY) {
		size_t known = batch->seen.count;
		size_t number = fl_map_add(&batch->seen, &attempt->fingerprint, sizeof(uint64_t));

		if (number == FL_ABSENT)
			return fl_fail_memory(error);
		if (number < known)
			outcome = REPEATED;
	}
	if (outcome == NEW || outcome == FAILED)
		write_record(task, batch->template, attempt);
	if (outcome == NEW) {
		batch->found++;
		batch->repeated = batch->empty = batch->dead_ends = 0;
		fl_console_progress(&generator->console, "%zu queries", ++generator->written);
	} else if (outcome == FAILED) {
		struct fl_place place = { batch->template->path, attempt->line, NULL };

		fl_console_say(&generator->console, place, "", attempt->error.message);
		generator->failed = batch->abandoned = true;
	} else if (outcome == DEAD_END) {
		batch->dead_ends++;
		batch->dead_end_line = attempt->line;
	} else {
		++*(outcome == EMPTY ? &batch->empty : &batch->repeated);
	}
	if (batch->empty + batch->dead_ends >= PATIENCE ||
	    batch->repeated >= PATIENCE + REPEATS_PER_QUERY * batch->found) {
		warn_of_shortfall(generator);
		batch->abandoned = true;
	}
	return fl_record_check(task->record, error);
}

static bool judge_attempt(struct fl_task *task, struct fl_error *error)
{
	struct generator *generator = task->context;

	pthread_mutex_lock(&generator->lock);
	bool ok = task->result ? generator->batch.abandoned || judge(generator, task, error)
			       : fl_fail_memory(error);

	generator->batch.judged++;
	pthread_cond_signal(&generator->changed);
	pthread_mutex_unlock(&generator->lock);
	return ok;
}

static void cancel(void *context)
{
	struct generator *generator = context;

	pthread_mutex_lock(&generator->lock);
	generator->cancelled = true;
	pthread_cond_signal(&generator->changed);
	pthread_mutex_unlock(&generator->lock);
	if (generator->group)
		fl_db_group_cancel(generator->group);
}

/* Prints every template's findings. Returns whether they allow the run: a check minds even
 * warnings. */
static bool report_findings(struct generator *generator)
{
	bool allowed = true;

	for (size_t t = 0; t < generator->files.count; t++) {
		const struct fl_template *template = &generator->files.templates[t];
		bool refused = template->has_mistakes ||
			       (generator->options.check && template->finding_count > 0);

		for (size_t i = 0; i < template->finding_count && (refused || !generator->quiet);
		     i++)
			fl_console_say(&generator->console,
				       (struct fl_place){ template->path,
							  template->findings[i].line, NULL },
				       "", template->findings[i].message);
		allowed = allowed && !refused;
	}
	return allowed;
}

/* Templates of lists alone need the database only to have their queries validated. */
static bool open_database(struct generator *generator, const struct fl_filter *filter,
			  struct fl_error *error)
{
	bool needed = generator->options.conninfo || generator->options.non_empty;

	for (size_t i = 0; i < generator->files.count; i++)
		needed = needed || generator->files.templates[i].samples;
	generator->group = fl_db_group_open(generator->options.conninfo, filter->name, error);
	if (generator->group)
		return fl_sampler_prepare_group(generator->group, error);
	if (!needed)
		fl_filter_warn(filter, "only the queries' syntax is checked: %s", error->message);
	return !needed;
}

static int generate(struct generator *generator, struct fl_filter filter)
{
	struct fl_error error;

	if (!fl_template_files_read(&generator->files, filter.paths, filter.path_count, &error))
		return fl_filter_give_up(&filter, &error);
	if (!report_findings(generator))
		return generator->options.check ? FL_EXIT_FAILED : FL_EXIT_CANNOT_START;
	if (generator->options.check)
		return FL_EXIT_OK;
	if (!fl_template_files_check_names(&generator->files, &error) ||
	    !open_database(generator, &filter, &error))
		return fl_filter_give_up(&filter, &error);
	filter.quiet = true; /* The loop's progress would count attempts. */
	filter.consumes = true;
	filter.context = generator;
	filter.next = start_attempt;
	filter.work = make_attempt;
	filter.collect = judge_attempt;
	filter.cancel = cancel;
	int status = fl_filter_run(&filter);

	fl_console_erase_progress(&generator->console);
	return status == FL_EXIT_OK && generator->failed ? FL_EXIT_FAILED : status;
}

int fl_gen_run(struct fl_filter filter, struct fl_gen_options options)
{
	struct generator generator = { .options = options,
				       .console = fl_console_open(filter.name, filter.quiet),
				       .quiet = filter.quiet,
				       .lock = PTHREAD_MUTEX_INITIALIZER,
				       .changed = PTHREAD_COND_INITIALIZER };
	int status = generate(&generator, filter);

	end_batch(&generator.batch);
	fl_db_group_close(generator.group);
	fl_template_files_free(&generator.files);
	return status;
}
