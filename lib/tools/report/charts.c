#include "tools/report/charts.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "tools/report/gnuplot.h"
#include "tools/report/grid.h"
#include "tools/report/lookup.h"

struct gallery {
	json_t *summary;
	struct fl_buffer *out;
	struct fl_error failure; /* of the last chart that could not be drawn */
};

/* Frees the chart's data. */
static void add_figure(struct gallery *gallery, struct fl_chart *chart, const char *title,
		       const char *caption)
{
	const size_t start = gallery->out->length;

	fl_buffer_format(gallery->out, "<figure><figcaption><b>%s</b> %s</figcaption>\n", title,
			 caption);
	if (fl_chart_draw(chart, gallery->out, &gallery->failure))
		fl_buffer_add(gallery->out, "</figure>\n");
	else
		fl_buffer_truncate(gallery->out, start);
	fl_buffer_free(&chart->data);
}

/* NaN for the truth, which the charts leave out. */
static double statistic(const struct gallery *gallery, const char *name, enum fl_metric metric,
			const char *key)
{
	if (strcmp(name, fl_summary_text(gallery->summary, "truth")) == 0)
		return NAN;
	return fl_summary_number(gallery->summary, "estimators", name, metric, key);
}

static void draw_totals(struct gallery *gallery, enum fl_metric metric)
{
	struct fl_chart chart = { "bars", "", "relative", { 0 } };
	const char *name;
	json_t *metrics;

	json_object_foreach(json_object_get(gallery->summary, "estimators"), name, metrics) {
		if (isnan(statistic(gallery, name, metric, "relative")))
			continue;
		fl_buffer_add(&chart.data, chart.data.length == 0 ? "x\ty\tsd\n" : "");
		fl_chart_add_name(&chart, name);
		fl_buffer_format(
			&chart.data, "\t%g\t%g\n", statistic(gallery, name, metric, "relative"),
			fl_summary_number(gallery->summary, "spread", name, metric, "relative"));
	}
	if (chart.data.length > 0)
		add_figure(gallery, &chart, fl_metrics[metric].title,
			   "in total, relative to the truth");
}

static void draw_percentiles(struct gallery *gallery, enum fl_metric metric)
{
	static const char *const rows[] = { "x", "50", "90", "99" };
	const bool relative = fl_metrics[metric].relative;
	const char *const *keys = &fl_statistics[relative ? FL_PLAIN_STATISTICS : 0], *name;
	struct fl_chart chart = { "lines", "percentile", relative ? "relative" : "factor", { 0 } };
	json_t *metrics;
	bool any = false;

	for (size_t row = 0; row < FL_COUNT(rows); row++) {
		fl_buffer_add(&chart.data, rows[row]);
		json_object_foreach(json_object_get(gallery->summary, "estimators"), name,
				    metrics) {
			if (isnan(statistic(gallery, name, metric, keys[1])))
				continue;
			any = true;
			fl_buffer_add_char(&chart.data, '\t');
			if (row == 0)
				fl_chart_add_name(&chart, name);
			else
				fl_buffer_format(&chart.data, "%g",
						 statistic(gallery, name, metric, keys[row]));
			fl_buffer_add(&chart.data, row == 0 ? "\tsd" : "\tNaN");
		}
		fl_buffer_add_char(&chart.data, '\n');
	}
	if (any)
		add_figure(gallery, &chart, fl_metrics[metric].title,
			   relative ? "of a query, relative to the truth" : "of a sub-plan");
	fl_buffer_free(&chart.data);
}

static void draw_scatter(struct gallery *gallery, const struct fl_metric_pair *pair,
			 const json_t *points)
{
	const json_t *correlation = json_object_get(
		json_object_get(json_object_get(gallery->summary, "correlations"), pair->key),
		"log_pearson");
	struct fl_chart chart = { "scatter",
				  fl_metrics[pair->x].title,
				  pair->y == FL_RUNTIME ? "ms" : fl_metrics[pair->y].title,
				  { 0 } };
	char caption[128];

	if (!json_is_number(correlation))
		return;
	fl_buffer_add(&chart.data, "x\ty\n");
	for (size_t i = 0; i < json_array_size(points); i++)
		fl_buffer_format(&chart.data, "%g\t%g\n",
				 json_number_value(json_array_get(json_array_get(points, i), 0)),
				 json_number_value(json_array_get(json_array_get(points, i), 1)));
	snprintf(caption, sizeof(caption), "against %s; their logarithms correlate at %.2f",
		 fl_metrics[pair->x].title, json_number_value(correlation));
	add_figure(gallery, &chart, fl_metrics[pair->y].title, caption);
}

void fl_print_charts(json_t *summary, const json_t *points, struct fl_buffer *out)
{
	static const enum fl_metric totals[] = { FL_RUNTIME, FL_PPC, FL_PCOST, FL_FLOWLOSS };
	static const enum fl_metric tails[] = { FL_RUNTIME, FL_PPC, FL_PCOST, FL_QERROR };
	struct gallery gallery = { .summary = summary, .out = out };

	fl_buffer_add(out, "<div class=charts>\n");
	for (size_t i = 0; i < FL_COUNT(totals); i++)
		draw_totals(&gallery, totals[i]);
	for (size_t i = 0; i < FL_COUNT(tails); i++)
		draw_percentiles(&gallery, tails[i]);
	for (size_t i = 0; i < FL_METRIC_PAIRS; i++)
		draw_scatter(&gallery, &fl_metric_pairs[i], json_array_get(points, i));
	fl_buffer_add(out, "</div>\n");
	if (*gallery.failure.message) {
		fl_error_prefix(&gallery.failure, "Charts are missing");
		fl_print_paragraph(out, FL_HTML, gallery.failure.message);
	}
}
