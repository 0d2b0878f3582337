#include "tools/report/sections.h"

#include <math.h>
#include <string.h>

#include "tools/report/lookup.h"

static const struct overview_column {
	enum fl_metric metric;
	const char *statistic, *heading;
} overview_columns[] = {
	{ FL_QERROR, "p50", "Q-Error p50" },
	{ FL_QERROR, "p90", "p90" },
	{ FL_QERROR, "p99", "p99" },
	{ FL_PCOST, "relative", "P-Cost" },
	{ FL_FLOWLOSS, "relative", "Flow-Loss" },
	{ FL_PPC, "relative", "PPC" },
	{ FL_RUNTIME, "relative", "Run time" },
};

static const char *plural(long long count, const char *one, const char *many)
{
	return count == 1 ? one : many;
}

static void add_statistic(struct fl_grid *table, const json_t *part, const char *estimator,
			  enum fl_metric metric, const char *statistic)
{
	double value = fl_summary_number(part, "estimators", estimator, metric, statistic);
	double spread = fl_summary_number(part, "spread", estimator, metric, statistic);

	if (isnan(value))
		fl_grid_add(table, "-");
	else if (isnan(spread))
		fl_grid_add(table, "%s", fl_short_number(value).text);
	else
		fl_grid_add(table, "%s \u00B1%s", fl_short_number(value).text,
			    fl_short_number(spread).text);
}

static void add_overview_headings(struct fl_grid *table, const json_t *summary)
{
	fl_grid_add(table, "estimator");
	for (size_t i = 0; i < FL_COUNT(overview_columns); i++)
		if (fl_summary_has(summary, overview_columns[i].metric))
			fl_grid_add(table, "%s", overview_columns[i].heading);
	fl_grid_end_headings(table);
}

static void add_overview_row(struct fl_grid *table, const json_t *summary, const json_t *part,
			     const char *estimator)
{
	fl_grid_add(table, "%s", estimator);
	for (size_t i = 0; i < FL_COUNT(overview_columns); i++)
		if (fl_summary_has(summary, overview_columns[i].metric))
			add_statistic(table, part, estimator, overview_columns[i].metric,
				      overview_columns[i].statistic);
}

static void print_counts(const json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	long long queries = fl_summary_count(summary, "queries");
	long long errors = fl_summary_count(summary, "errors");
	long long unknown = fl_summary_count(summary, "unknown");
	long long timed_out = fl_summary_count(summary, "timed_out");
	long long runs = fl_summary_count(summary, "runs");
	struct fl_buffer text = { 0 };

	fl_buffer_format(&text, "%lld %s", queries, plural(queries, "query", "queries"));
	if (json_object_get(summary, "split"))
		fl_buffer_format(&text, " (%s)", fl_summary_text(summary, "split"));
	if (runs > 1)
		fl_buffer_format(&text, " in %lld runs", runs);
	fl_buffer_format(&text, ", %lld failed %s, %lld unknown true %s, %lld %s", errors,
			 plural(errors, "record", "records"), unknown,
			 plural(unknown, "count", "counts"), timed_out,
			 plural(timed_out, "time-out", "time-outs"));
	fl_flush_paragraph(&text, markup, out);
}

/* Lists the estimators for which a count is not 0, after `lead`. */
static void print_shortfall(json_t *summary, enum fl_metric metric, const char *key,
			    const char *lead, enum fl_markup markup, struct fl_buffer *out)
{
	struct fl_buffer text = { 0 };
	const char *name;
	json_t *metrics;

	json_object_foreach(json_object_get(summary, "estimators"), name, metrics) {
		double count = fl_summary_number(summary, "estimators", name, metric, key);

		if (count > 0)
			fl_buffer_format(&text, "%s %s %.0f", text.length ? "," : lead, name,
					 count);
	}
	fl_flush_paragraph(&text, markup, out);
}

static void print_caveats(json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	const long long uncountable = fl_summary_count(summary, "uncountable");
	struct fl_buffer text = { 0 };

	print_shortfall(summary, FL_QERROR, "unknown",
			"Unknown estimates, left out of Q-Error:", markup, out);
	print_shortfall(summary, FL_RUNTIME, "timed_out",
			"Time-outs, counted at the time limit:", markup, out);
	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++) {
		long long count = fl_summary_count(json_object_get(summary, "left_out"),
						   fl_metrics[metric].key);

		if (count > 0)
			fl_buffer_format(
				&text, "%s %s %lld",
				text.length
					? ","
					: "Queries left out, since not every estimator has the metric:",
				fl_metrics[metric].title, count);
	}
	fl_flush_paragraph(&text, markup, out);
	if (uncountable > 0)
		fl_buffer_format(
			&text,
			"Query blocks left out, since they cannot be counted apart from their statements: %lld",
			uncountable);
	fl_flush_paragraph(&text, markup, out);
	fl_print_failures(summary, NULL, markup, out);
}

void fl_print_failures(json_t *summary, const char *except, enum fl_markup markup,
		       struct fl_buffer *out)
{
	struct fl_buffer text = { 0 };
	const char *tool;
	json_t *failure;

	json_object_foreach(json_object_get(summary, "failures"), tool, failure) {
		if (except && strcmp(tool, except) == 0)
			continue;
		fl_buffer_format(&text, "%s failed on %lld, first on %s: %s", tool,
				 fl_summary_count(failure, "count"), fl_summary_text(failure, "id"),
				 fl_summary_text(failure, "message"));
		fl_flush_paragraph(&text, markup, out);
	}
}

void fl_print_overview(json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	struct fl_grid table = { .label_columns = 1 };
	bool has_costs = false;
	const char *name;
	json_t *metrics;

	print_counts(summary, markup, out);
	add_overview_headings(&table, summary);
	json_object_foreach(json_object_get(summary, "estimators"), name, metrics)
		add_overview_row(&table, summary, summary, name);
	fl_grid_print(&table, markup, out);
	if (markup == FL_TEXT)
		fl_buffer_add_char(out, '\n');
	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++)
		has_costs |= fl_metrics[metric].relative && fl_summary_has(summary, metric);
	if (has_costs)
		fl_print_paragraph(
			out, markup,
			"Costs are totals relative to the truth's. Lower is better; the truth has 1.");
	if (fl_summary_count(summary, "runs") > 1)
		fl_print_paragraph(
			out, markup,
			"Figures are the mean \u00B1 the standard deviation over the runs.");
	print_caveats(summary, markup, out);
}

static void add_workload_headings(struct fl_grid *table)
{
	static const char *const headings[] = {
		"queries",   "failed", "sub-plans", "unknown",
		"templates", "tables", "joins",	    "optimal plans"
	};

	for (size_t i = 0; i < FL_COUNT(headings); i++)
		fl_grid_add(table, "%s", headings[i]);
	fl_grid_end_headings(table);
}

static void add_range(struct fl_grid *table, const json_t *range)
{
	long long least = fl_summary_count(range, "min"), most = fl_summary_count(range, "max");

	if (!json_is_object(range))
		fl_grid_add(table, "-");
	else if (least == most)
		fl_grid_add(table, "%lld", least);
	else
		fl_grid_add(table, "%lld-%lld", least, most);
}

static void add_workload_row(struct fl_grid *table, const json_t *part)
{
	const json_t *workload = json_object_get(part, "workload");

	fl_grid_add(table, "%lld", fl_summary_count(part, "queries"));
	fl_grid_add(table, "%lld", fl_summary_count(part, "errors"));
	fl_grid_add(table, "%lld", fl_summary_count(workload, "subplans"));
	fl_grid_add(table, "%lld", fl_summary_count(part, "unknown"));
	fl_grid_add(table, "%lld", fl_summary_count(workload, "templates"));
	add_range(table, json_object_get(workload, "tables"));
	add_range(table, json_object_get(workload, "joins"));
	if (json_is_integer(json_object_get(workload, "optimal_plans")))
		fl_grid_add(table, "%lld", fl_summary_count(workload, "optimal_plans"));
	else
		fl_grid_add(table, "-");
}

void fl_print_workload(json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	struct fl_grid table = { 0 };

	fl_print_heading(out, markup,
			 fl_summary_count(summary, "runs") > 1 ? "Workload, all runs together"
							       : "Workload");
	add_workload_headings(&table);
	add_workload_row(&table, summary);
	fl_grid_print(&table, markup, out);
}

void fl_print_groups(json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	struct fl_grid scores = { .label_columns = 2 }, workloads = { .label_columns = 1 };
	const char *by = fl_summary_text(summary, "by"), *key, *name;
	json_t *groups = json_object_get(summary, "groups"), *group, *metrics;
	char title[64];

	if (!groups)
		return;
	snprintf(title, sizeof(title), "By %s", by);
	fl_print_heading(out, markup, title);
	fl_grid_add(&scores, "%s", by);
	add_overview_headings(&scores, summary);
	fl_grid_add(&workloads, "%s", by);
	add_workload_headings(&workloads);
	json_object_foreach(groups, key, group) {
		const char *label = *key ? key : "(none)";

		fl_grid_add(&workloads, "%s", label);
		add_workload_row(&workloads, group);
		json_object_foreach(json_object_get(group, "estimators"), name, metrics) {
			if (strcmp(name, fl_summary_text(summary, "truth")) == 0)
				continue;
			fl_grid_add(&scores, "%s", label);
			add_overview_row(&scores, summary, group, name);
		}
	}
	fl_grid_print(&scores, markup, out);
	fl_grid_print(&workloads, markup, out);
}

static void print_metric(json_t *summary, enum fl_metric metric, enum fl_markup markup,
			 struct fl_buffer *out)
{
	static const char *const headings[FL_STATISTICS] = { "mean",	 "p50",	     "p90",
							     "p99",	 "max",	     "relative",
							     "rel. p50", "rel. p90", "rel. p99" };
	size_t count = fl_metrics[metric].relative ? FL_STATISTICS : FL_PLAIN_STATISTICS;
	struct fl_grid table = { .label_columns = 1 };
	const char *name;
	json_t *metrics;

	fl_grid_add(&table, "%s%s", fl_metrics[metric].title, metric == FL_RUNTIME ? " (ms)" : "");
	for (size_t i = 0; i < count; i++)
		fl_grid_add(&table, "%s", headings[i]);
	fl_grid_end_headings(&table);
	json_object_foreach(json_object_get(summary, "estimators"), name, metrics) {
		if (!json_object_get(metrics, fl_metrics[metric].key))
			continue;
		fl_grid_add(&table, "%s", name);
		for (size_t i = 0; i < count; i++)
			add_statistic(&table, summary, name, metric, fl_statistics[i]);
	}
	fl_grid_print(&table, markup, out);
}

void fl_print_details(json_t *summary, enum fl_markup markup, struct fl_buffer *out)
{
	if (json_object_size(json_object_get(summary, "estimators")) == 0)
		return;
	fl_print_heading(out, markup, "Every metric");
	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++)
		print_metric(summary, metric, markup, out);
}
