#include "tools/compare/compare.h"

#include <inttypes.h>
#include <string.h>

#include "core/base/clock.h"
#include "filter/record/console.h"
#include "tools/compare/measure.h"
#include "tools/compare/session.h"

struct compare {
	const struct fl_filter *filter;
	const struct fl_compare_options *options;
	struct fl_trial_input input;
	struct fl_compare_session session;
	double deadline;
	size_t not_run;
};

static double to_microseconds(double ms)
{
	return round(1000 * ms) / 1000;
}

static void write_side(struct fl_record *record, const struct fl_compared_runs *runs,
		       enum fl_side side)
{
	const struct fl_side_runs *own = &runs->sides[side];
	const char *name = fl_side_name(side);

	fl_record_set_number(record, FL_PATH("scores", name, "runtime_ms"),
			     to_microseconds(fl_timing_median(&runs->timing, side)));
	fl_record_set_number(record, FL_PATH("scores", name, "planning_ms"),
			     runs->timing.planning_ms[side]);
	if (own->timed_out)
		fl_record_set_true(record, FL_PATH("scores", name, "timed_out"));
	else
		fl_record_remove(record, FL_PATH("scores", name, "timed_out"));
	fl_record_set_json(record, FL_PATH("scores", name, "plan"), own->plan);
}

static const char *compare_rows(const struct fl_compared_runs *runs)
{
	const struct fl_side_runs *stock = &runs->sides[FL_STOCK];
	const struct fl_side_runs *extended = &runs->sides[FL_EXTENDED];

	if (!stock->has_digest || !extended->has_digest)
		return "unchecked";
	if (stock->rows_vary)
		return "vary";
	return !extended->rows_vary && fl_digests_equal(&stock->digest, &extended->digest)
		       ? "same"
		       : "differ";
}

static void write_comparison(const struct compare *compare, struct fl_task *task,
			     const struct fl_compared_runs *runs)
{
	struct fl_record *record = task->record;
	const struct fl_timing *timing = &runs->timing;
	const char *rows = compare_rows(runs);
	struct fl_buffer json = { 0 };

	for (enum fl_side side = 0; side < FL_SIDES; side++)
		write_side(record, runs, side);
	fl_buffer_format(&json, "{\"verdict\":\"%s\",\"noise_ms\":",
			 fl_verdict_name(fl_timing_verdict(timing)));
	fl_buffer_add_number(&json, to_microseconds(fl_timing_noise(timing)));
	fl_buffer_format(&json, ",\"rounds\":%zu,\"same_plan\":%s,\"rows\":\"%s\"", timing->rounds,
			 timing->same_plan ? "true" : "false", rows);
	if (runs->query_id != 0)
		fl_buffer_format(&json, ",\"query_id\":\"%" PRId64 "\"", runs->query_id);
	fl_buffer_format(&json, ",\"database\":%s,\"setup\":%s}", compare->session.database.text,
			 compare->session.setup.text);
	fl_record_set_raw(record, FL_PATH("comparison"), &json);
	fl_buffer_free(&json);
	if (strcmp(rows, "differ") == 0)
		fl_task_warn(task, false, "the rows differ with the extension on");
}

static bool compare_query(struct compare *compare, struct fl_task *task,
			  const struct fl_compared_query *query, struct fl_error *error)
{
	struct fl_compared_runs runs = { 0 };
	const bool succeeded = fl_clock_seconds() >= compare->deadline ||
			       (fl_compare_hold(&compare->session, error) &&
				fl_compare_query(compare->session.db, query, &runs, error));

	fl_compare_let_go(&compare->session);
	if (succeeded && runs.timing.rounds > 0)
		write_comparison(compare, task, &runs);
	else if (succeeded)
		compare->not_run++;
	fl_compared_runs_free(&runs);
	return succeeded;
}

static bool compare_record(struct fl_task *task, struct fl_error *error)
{
	struct compare *compare = task->context;
	struct fl_buffer statement = { 0 };
	struct fl_compared_query query = { .first = (enum fl_side)(task->index % FL_SIDES),
					   .role = compare->session.role,
					   .timeout = compare->options->timeout,
					   .deadline = compare->deadline };

	if (fl_record_is_later_block(task->record))
		return true;
	fl_record_remove(task->record, FL_PATH("comparison"));

	bool succeeded = fl_record_statement(task->record, &statement, &query.params, error);

	query.sql = statement.text;
	succeeded = succeeded && compare_query(compare, task, &query, error);
	fl_buffer_free(&statement);
	return succeeded;
}

static bool next_query(void *context, struct fl_input *input, struct fl_error *error)
{
	return fl_trial_input_next(&((struct compare *)context)->input, input, error);
}

/* As the filter's one worker opens, so that Ctrl-C cancels this too. */
static void *set_up(void *context, struct fl_error *error)
{
	struct compare *compare = context;
	struct fl_console console = fl_console_open(compare->filter->name, compare->filter->quiet);

	console.next_progress = 0;
	fl_console_progress(&console, "preparing the extension");

	const bool ready = fl_compare_set_up(&compare->session, error);
	const struct fl_db_trial *trial = &compare->session.trial;
	struct fl_error text;

	fl_console_erase_progress(&console);
	fl_error_set(&text, "%sbuilt the synopses in %.1f s; that will be rolled back",
		     trial->creates ? "created the extension and " : "", trial->analyze_seconds);
	if (ready && trial->analyzes && !trial->check_only && !compare->filter->quiet)
		fl_console_say(&console, (struct fl_place){ 0 }, "", text.message);
	compare->deadline = fl_clock_seconds() + compare->options->budget;
	return ready ? compare : NULL;
}

static void cancel(void *context)
{
	fl_db_group_cancel(((struct compare *)context)->session.group);
}

int fl_compare_run(struct fl_filter filter, const struct fl_compare_options *options)
{
	struct compare compare = { .filter = &filter, .options = options };
	struct fl_error error;

	compare.session.trial.input = &compare.input;
	filter.context = &compare;
	filter.jobs = 1; /* runs side by side would slow each other */
	filter.next = next_query;
	filter.open_worker = set_up;
	filter.work = compare_record;
	filter.cancel = cancel;

	const int status =
		fl_queries_open(&compare.input.queries, &filter, &error) &&
				fl_compare_connect(&compare.session, &filter, options, &error)
			? fl_filter_run(&filter)
			: fl_filter_give_up(&filter, &error);

	if (compare.not_run > 0 && options->budget > 0)
		fl_filter_warn(&filter, "the --budget of %g s ran out, so %zu quer%s not run",
			       options->budget, compare.not_run,
			       compare.not_run == 1 ? "y was" : "ies were");
	fl_compare_close(&compare.session);
	fl_trial_input_close(&compare.input);
	return status;
}
