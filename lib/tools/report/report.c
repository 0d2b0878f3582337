#include "tools/report/report.h"

#include <stdio.h>
#include <string.h>

#include "filter/system/file.h"
#include "tools/report/csv.h"
#include "tools/report/html.h"
#include "tools/report/lookup.h"
#include "tools/report/estimators_page.h"
#include "tools/report/sections.h"
#include "tools/report/summary.h"
#include "tools/report/trial.h"
#include "tools/report/trial_page.h"
#include "tools/report/trial_script.h"
#include "tools/report/trial_sections.h"
#include "tools/report/worst.h"

enum { MOST_FAILING_TOOLS = 100 };

static const double NEARLY_ONE = 1 - 1e-5; /* allows for the solver's tolerance */

static const char *const grouping_names[] = {
	NULL, "template", "split", "tables", "file", "query"
};
static const char *const extensions[FL_REPORT_FORMATS] = { "txt", "json", "csv", "md", "html" };

struct report {
	const struct fl_filter *filter;
	const struct fl_report_options *options;
	struct fl_tally tally;
	struct fl_trial trial;
	json_t *summary, *failures, *points;
	json_t *worst;		/* NULL unless a page is wanted */
	size_t in_other_splits; /* records skipped */
	size_t uncountable;	/* query blocks skipped */
	bool incomplete;	/* a record could not be tallied, so no figure would be right */
	struct fl_buffer paths[FL_REPORT_FORMATS]; /* from the prefix to save under */
};

/* A record that failed before it was given a split might have belonged to any. */
static bool is_in_split(const struct report *report, const struct fl_task *task)
{
	const char *wanted = report->options->split;
	const char *split = fl_record_label(task->record, "split", NULL);

	return !wanted || (split ? strcmp(split, wanted) == 0 : task->failed);
}

/* No estimate leads to a lower P-Cost than the truth that it was scored against. Under PostgreSQL's
 * cost, one can have a lower Flow-Loss. */
static bool beats_truth(const struct fl_measurement *measurement, const char *truth_name)
{
	const struct fl_measured *const first = measurement->estimates;
	const struct fl_measured *const end = first + measurement->estimate_count;
	const struct fl_measured *truth = first;

	while (truth < end && strcmp(truth->name, truth_name) != 0)
		truth++;
	for (const struct fl_measured *other = first; truth < end && other < end; other++)
		if (other->scores.values[FL_PCOST] < NEARLY_ONE * truth->scores.values[FL_PCOST])
			return true;
	return false;
}

static bool measure_record(struct fl_task *task, struct fl_error *error)
{
	const struct report *report = task->context;
	const struct fl_estimators *estimators = &report->options->estimators;

	if (!is_in_split(report, task))
		return true;
	if (!fl_trial_check(task->record, error))
		return false;
	task->result = fl_measure(task->record, estimators, error);
	if (task->result && beats_truth(task->result, estimators->truth))
		fl_task_warn(
			task, true,
			"an estimator beats \"%s\", so the scores were made against another truth: give flowloss, ppc and ceb-report the same --truth",
			estimators->truth);
	return task->result != NULL;
}

static size_t run_of(const struct report *report, const struct fl_task *task)
{
	for (size_t i = 0; report->options->seeds && i < report->filter->path_count; i++)
		if (report->filter->paths[i] == task->path)
			return i;
	return 0;
}

static const char *id_of(const struct fl_task *task)
{
	const char *id = fl_record_label(task->record, "id", NULL);

	if (!id)
		id = fl_arena_format(task->arena, "line %zu", task->line);
	return id ? id : "";
}

static const char *group_of(const struct report *report, const struct fl_task *task,
			    const struct fl_measurement *measurement)
{
	const char *key = NULL;

	switch (report->options->by) {
	case FL_BY_ESTIMATOR:
		return NULL;
	case FL_BY_TEMPLATE:
	case FL_BY_SPLIT:
		return fl_record_label(task->record, grouping_names[report->options->by], "");
	case FL_BY_TABLES:
		if (measurement && measurement->tables != FL_ABSENT)
			key = fl_arena_format(task->arena, "%zu", measurement->tables);
		break;
	case FL_BY_FILE:
		key = task->path;
		break;
	case FL_BY_QUERY:
		return id_of(task);
	}
	return key ? key : "";
}

/* Counts a failed record under the tool that failed, and keeps that tool's first message. */
static bool note_failure(json_t *failures, const struct fl_task *task)
{
	const char *tool = fl_record_string(task->record, FL_PATH("error", "tool"));
	const char *message = fl_record_string(task->record, FL_PATH("error", "message"));

	if (!tool ||
	    (json_object_size(failures) >= MOST_FAILING_TOOLS && !json_object_get(failures, tool)))
		tool = "some program";

	json_t *known = json_object_get(failures, tool);

	if (known)
		return json_integer_set(json_object_get(known, "count"),
					fl_summary_count(known, "count") + 1) == 0;
	return json_object_set_new(failures, tool,
				   json_pack("{sissss}", "count", 1, "id", id_of(task), "message",
					     message ? message : "no message")) == 0;
}

static bool tally_record(struct report *report, const struct fl_task *task, struct fl_error *error)
{
	const struct fl_measurement *measurement = task->failed ? NULL : task->result;
	const char *group = group_of(report, task, measurement);

	if (task->uncountable) {
		/* Such a block has no numbers, so it may have been given no split. */
		report->uncountable +=
			is_in_split(report, task) || !fl_record_has(task->record, FL_PATH("split"));
		return true;
	}
	if (!is_in_split(report, task)) {
		report->in_other_splits++;
		return true;
	}
	if (!fl_tally_add(&report->tally, run_of(report, task), group, measurement, error) ||
	    !fl_trial_add(&report->trial, task->record, id_of(task),
			  report->options->by == FL_BY_QUERY ? NULL : group, error))
		return false;
	if (!measurement)
		return note_failure(report->failures, task) || fl_fail_memory(error);
	return !report->worst || fl_worst_consider(report->worst, task->record, measurement,
						   report->options->estimators.truth, error);
}

static bool collect_record(struct fl_task *task, struct fl_error *error)
{
	struct report *report = task->context;

	report->incomplete = !tally_record(report, task, error);
	return !report->incomplete;
}

static bool put_text(json_t *object, const char *key, const char *text)
{
	return !text || json_object_set_new(object, key, json_string_nocheck(text)) == 0;
}

static bool summarise(struct report *report, struct fl_error *error)
{
	const struct fl_report_options *options = report->options;
	struct fl_series_table table;
	bool ok = fl_series_table_make(&table, &report->tally, options->estimators.truth, error) &&
		  fl_summarise(report->summary, &table, options->seeds, error) &&
		  fl_trial_summarise(&report->trial, report->summary, error);

	report->points = fl_scatter_points(&table);
	fl_series_table_free(&table);
	if (!ok)
		return false;

	json_t *trial = json_object_get(report->summary, "trial");

	return (report->points && put_text(report->summary, "by", grouping_names[options->by]) &&
		put_text(report->summary, "split", options->split) &&
		put_text(report->summary, "truth", options->estimators.truth) &&
		(report->uncountable == 0 ||
		 json_object_set_new(report->summary, "uncountable",
				     json_integer((json_int_t)report->uncountable)) == 0) &&
		(!trial || put_text(trial, "script", options->sql_path)) &&
		json_object_set(report->summary, "failures", report->failures) == 0) ||
	       fl_fail_memory(error);
}

/* A trial needs no truth, and without one the table of estimators would be empty. */
static bool shows_estimators(const struct report *report)
{
	return !json_object_get(report->summary, "trial") ||
	       fl_map_find_string(&report->tally.estimators, report->options->estimators.truth) !=
		       FL_ABSENT;
}

static void warn_of_missing_names(const struct report *report)
{
	const struct fl_estimators *estimators = &report->options->estimators;
	const struct fl_tally *tally = &report->tally;

	if (tally->whole.queries == 0) {
		if (report->in_other_splits > 0)
			fl_filter_warn(
				report->filter,
				"none of the %zu records is in the split \"%s\": check the name, or run ceb-split",
				report->in_other_splits, report->options->split);
		return;
	}
	if (shows_estimators(report) &&
	    fl_map_find_string(&tally->estimators, estimators->truth) == FL_ABSENT)
		fl_filter_warn(
			report->filter,
			"no record has the truth \"%s\": run ceb-label, or name another with --truth",
			estimators->truth);
	for (size_t i = 0; i < estimators->count; i++)
		if (fl_map_find_string(&tally->estimators, estimators->names[i]) == FL_ABSENT)
			fl_filter_warn(report->filter, "no record has the estimator \"%s\"",
				       estimators->names[i]);
}

static void render_page(const struct report *report, struct fl_buffer *out)
{
	const bool is_trial = json_object_get(report->summary, "trial") != NULL;

	fl_html_open(is_trial ? "Will flowloss help this database?"
			      : "Cardinality estimators compared",
		     out);
	if (is_trial)
		fl_print_trial_page(report->summary, report->trial.plans, out);
	if (is_trial && shows_estimators(report))
		fl_print_heading(out, FL_HTML, "Cardinality estimators compared");
	if (shows_estimators(report))
		fl_print_estimators_page(report->summary, report->points, report->worst, out);
	else
		fl_print_failures(report->summary, "ceb-compare", FL_HTML, out);
	fl_html_close(out);
}

static void render_text(const struct report *report, enum fl_markup markup, struct fl_buffer *out)
{
	const json_t *trial = json_object_get(report->summary, "trial");

	if (trial)
		fl_print_trial(trial, fl_summary_text(report->summary, "by"), markup, out);
	if (!shows_estimators(report)) {
		fl_print_failures(report->summary, "ceb-compare", markup, out);
		return;
	}
	if (trial)
		fl_print_heading(out, markup, "Cardinality estimators compared");
	fl_print_overview(report->summary, markup, out);
	fl_print_workload(report->summary, markup, out);
	if (markup == FL_MARKDOWN)
		fl_print_details(report->summary, markup, out);
	fl_print_groups(report->summary, markup, out);
}

static void render(const struct report *report, enum fl_report_format format, struct fl_buffer *out)
{
	if (format == FL_REPORT_JSON) {
		fl_record_add_json(out, report->summary);
		fl_buffer_add_char(out, '\n');
	} else if (format == FL_REPORT_CSV) {
		fl_print_summary_csv(report->summary, out);
	} else if (format == FL_REPORT_SQL) {
		fl_print_trial_script(json_object_get(report->summary, "trial"), out);
	} else if (format == FL_REPORT_HTML) {
		render_page(report, out);
	} else {
		render_text(report, format == FL_REPORT_TEXT ? FL_TEXT : FL_MARKDOWN, out);
	}
}

static bool save(const struct report *report, enum fl_report_format format, const char *path,
		 struct fl_error *error)
{
	struct fl_buffer text = { 0 };

	if (!path)
		return true;
	if (format == FL_REPORT_SQL && !json_object_get(report->summary, "trial"))
		return fl_fail(error, "--sql needs records from ceb-compare");
	render(report, format, &text);

	bool ok = fl_buffer_check(&text, error) && fl_file_replace(path, &text, error);

	fl_buffer_free(&text);
	return ok;
}

/* Files come first, since a closed pipe ends the process. Returns the exit status. */
static int finish(struct report *report)
{
	struct fl_buffer text = { 0 };
	struct fl_error error;
	bool summarised = summarise(report, &error);
	bool ok = summarised && save(report, FL_REPORT_HTML, report->options->html_path, &error) &&
		  save(report, FL_REPORT_SQL, report->options->sql_path, &error);

	for (enum fl_report_format format = 0; ok && format < FL_REPORT_FORMATS; format++)
		ok = save(report, format, report->paths[format].text, &error);
	if (!ok)
		fl_filter_give_up(report->filter, &error);
	if (!summarised)
		return FL_EXIT_FAILED;
	warn_of_missing_names(report);
	render(report, report->options->format, &text);

	int status = fl_filter_print(report->filter, &text);

	fl_buffer_free(&text);
	return ok ? status : FL_EXIT_FAILED;
}

static bool prepare(struct report *report, struct fl_error *error)
{
	const struct fl_report_options *options = report->options;
	bool wants_page = options->html_path || options->save_prefix;

	report->trial.wants_plans = wants_page;
	report->summary = json_object();
	report->failures = json_object();
	report->worst = wants_page ? json_object() : NULL;
	if (!report->summary || !report->failures || (wants_page && !report->worst))
		return fl_fail_memory(error);
	for (size_t i = 0; options->save_prefix && i < FL_REPORT_FORMATS; i++) {
		fl_buffer_format(&report->paths[i], "%s.%s", options->save_prefix, extensions[i]);
		if (!fl_buffer_check(&report->paths[i], error) ||
		    !fl_file_can_replace(report->paths[i].text, error))
			return false;
	}
	return (!options->html_path || fl_file_can_replace(options->html_path, error)) &&
	       (!options->sql_path || fl_file_can_replace(options->sql_path, error));
}

int fl_report_run(struct fl_filter filter, const struct fl_report_options *options)
{
	struct report report = { .filter = &filter, .options = options };
	struct fl_error error;

	filter.context = &report;
	filter.consumes = filter.counts_failures = filter.collects_uncountable = true;
	filter.work = measure_record;
	filter.collect = collect_record;

	int status = prepare(&report, &error) ? fl_filter_run(&filter)
					      : fl_filter_give_up(&filter, &error);

	if (status != FL_EXIT_CANNOT_START && !report.incomplete && finish(&report) != FL_EXIT_OK)
		status = FL_EXIT_FAILED;
	for (size_t i = 0; i < FL_REPORT_FORMATS; i++)
		fl_buffer_free(&report.paths[i]);
	json_decref(report.summary);
	json_decref(report.failures);
	json_decref(report.points);
	json_decref(report.worst);
	fl_tally_free(&report.tally);
	fl_trial_free(&report.trial);
	return status;
}
