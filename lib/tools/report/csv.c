#include "tools/report/csv.h"

#include <math.h>
#include <string.h>

#include "core/base/csv.h"
#include "tools/report/lookup.h"

static void add_number(struct fl_buffer *out, double value)
{
	fl_buffer_add_char(out, ',');
	if (!isnan(value))
		fl_buffer_add_number(out, value);
}

static void add_row(struct fl_buffer *out, const json_t *summary, const char *group,
		    const char *estimator, enum fl_metric metric)
{
	static const char *const counts[] = { "count", "unknown", "timed_out" };
	const json_t *part =
		group ? json_object_get(json_object_get(summary, "groups"), group) : summary;

	fl_buffer_format(out, "%s,", group ? fl_summary_text(summary, "by") : "all");
	fl_csv_add_cell(out, group ? group : "");
	fl_buffer_add_char(out, ',');
	fl_csv_add_cell(out, estimator);
	fl_buffer_format(
		out, ",%s,%lld,%lld,%lld,%lld", *estimator ? fl_metrics[metric].key : "",
		fl_summary_count(part, "queries"), fl_summary_count(part, "errors"),
		fl_summary_count(part, "unknown"),
		fl_summary_count(json_object_get(part, "left_out"), fl_metrics[metric].key));
	for (size_t i = 0; i < FL_COUNT(counts); i++)
		add_number(out,
			   fl_summary_number(part, "estimators", estimator, metric, counts[i]));
	for (size_t i = 0; i < FL_STATISTICS; i++)
		add_number(out, fl_summary_number(part, "estimators", estimator, metric,
						  fl_statistics[i]));
	for (size_t i = 0; json_object_get(summary, "runs") && i < FL_STATISTICS; i++)
		add_number(out,
			   fl_summary_number(part, "spread", estimator, metric, fl_statistics[i]));
	fl_buffer_add_char(out, '\n');
}

static void add_part(struct fl_buffer *out, const json_t *summary, const char *group, json_t *part)
{
	json_t *estimators = json_object_get(part, "estimators"), *metrics;
	const char *name;

	/* Failed records show even where nothing was left to score. */
	if (json_object_size(estimators) == 0)
		add_row(out, summary, group, "", FL_QERROR);
	json_object_foreach(estimators, name, metrics)
		for (enum fl_metric metric = 0; metric < FL_METRICS; metric++)
			if (json_object_get(metrics, fl_metrics[metric].key))
				add_row(out, summary, group, name, metric);
}

void fl_print_summary_csv(json_t *summary, struct fl_buffer *out)
{
	const char *key;
	json_t *group;

	fl_buffer_add(out, "by,group,estimator,metric,queries,errors,unknown_truths,left_out,"
			   "count,unknown,timed_out");
	for (size_t i = 0; i < FL_STATISTICS; i++)
		fl_buffer_format(out, ",%s", fl_statistics[i]);
	for (size_t i = 0; json_object_get(summary, "runs") && i < FL_STATISTICS; i++)
		fl_buffer_format(out, ",%s_sd", fl_statistics[i]);
	fl_buffer_add_char(out, '\n');
	add_part(out, summary, NULL, summary);
	json_object_foreach(json_object_get(summary, "groups"), key, group)
		add_part(out, summary, key, group);
}
