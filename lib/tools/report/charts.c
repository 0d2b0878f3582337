#include "tools/report/charts.h"

#include <math.h>
#include <string.h>

#include "tools/report/grid.h"
#include "tools/report/lookup.h"

/* In the SVG's own units. Labels stand above their bars, so that a narrow screen fits them. */
enum { WIDTH = 400, MARGIN = 14, ROW = 36, VALUE_ROOM = 48, AXIS_ROOM = 24, SCATTER_HEIGHT = 280 };

/* A logarithmic axis from one power of ten to another. */
struct axis {
	int first_power, last_power;
	double start, end;
};

static struct axis axis_over(double least, double most, double start, double end)
{
	int first = (int)floor(log10(least)), last = (int)ceil(log10(most));

	return (struct axis){ first, last > first ? last : first + 1, start, end };
}

static double position(const struct axis *axis, double value)
{
	double share = (log10(value) - axis->first_power) / (axis->last_power - axis->first_power);

	return axis->start + (axis->end - axis->start) * fmax(share, 0);
}

/* Grid lines that run from `from` to `to`, labelled beyond `to`. */
static void draw_grid(const struct axis *axis, bool horizontal, double from, double to,
		      struct fl_buffer *out)
{
	static const char *const names[] = { "0.01", "0.1", "1", "10", "100", "1k", "10k", "100k" };
	int step = 1 + (axis->last_power - axis->first_power) / 7;

	for (int power = axis->first_power; power <= axis->last_power; power += step) {
		double at = position(axis, pow(10, power));

		if (horizontal)
			fl_buffer_format(out,
					 "<path class=grid d='M%.1f %.0fV%.0f'/>"
					 "<text class=tick x=%.1f y=%.0f text-anchor=middle>",
					 at, from, to, at, to + 15);
		else
			fl_buffer_format(out,
					 "<path class=grid d='M%.0f %.1fH%.0f'/>"
					 "<text class=tick x=%.0f y=%.1f text-anchor=end>",
					 from, at, to, to - 4, at + 4);
		if (power >= -2 && power + 2 < (int)FL_COUNT(names))
			fl_buffer_format(out, "%s</text>", names[power + 2]);
		else
			fl_buffer_format(out, "1e%d</text>", power);
	}
}

static void open_figure(const char *title, const char *subject, double height,
			struct fl_buffer *out)
{
	fl_buffer_format(out,
			 "<figure><figcaption><b>%s</b> %s</figcaption>\n"
			 "<svg role=img aria-label='%s %s' viewBox='0 0 %d %.0f'>\n",
			 title, subject, title, subject, WIDTH, height);
}

/* Starts an estimator's row, which the caller ends with </g>. */
static void open_row(const json_t *summary, const char *name, size_t row, struct fl_buffer *out)
{
	bool baseline = strcmp(name, "postgres") == 0;
	bool truth = strcmp(name, fl_summary_text(summary, "truth")) == 0;

	fl_buffer_format(out, "<g class=%s transform='translate(0 %zu)'><text x=%d y=14>",
			 truth	    ? "truth"
			 : baseline ? "baseline"
				    : "estimator",
			 row * ROW, MARGIN);
	fl_print_escaped(out, FL_HTML, name);
	fl_buffer_add(out, "</text>");
}

static double or_zero(double value)
{
	return isnan(value) ? 0 : value;
}

void fl_chart_totals(json_t *summary, enum fl_metric metric, struct fl_buffer *out)
{
	json_t *estimators = json_object_get(summary, "estimators"), *metrics;
	const char *name;
	double most = 1;
	size_t rows = 0;

	json_object_foreach(estimators, name, metrics) {
		double value = fl_summary_number(summary, "estimators", name, metric, "relative");
		double spread = fl_summary_number(summary, "spread", name, metric, "relative");

		rows += isnan(value) ? 0 : 1;
		most = fmax(most, value + or_zero(spread));
	}
	if (rows == 0)
		return;

	double scale = (WIDTH - MARGIN - VALUE_ROOM) / most;

	open_figure(fl_metrics[metric].title, "in total, relative to the truth", (double)rows * ROW,
		    out);
	rows = 0;
	json_object_foreach(estimators, name, metrics) {
		double value = fl_summary_number(summary, "estimators", name, metric, "relative");
		double spread =
			or_zero(fl_summary_number(summary, "spread", name, metric, "relative"));

		if (isnan(value))
			continue;
		open_row(summary, name, rows++, out);
		fl_buffer_format(
			out,
			"<rect x=%d y=19 width=%.1f height=13 rx=2 />"
			"<path class=whisker d='M%.1f 25.5H%.1f'/>"
			"<path class=optimum d='M%.1f 17v17'/><text x=%.1f y=30>%s</text></g>\n",
			MARGIN, value * scale, MARGIN + fmax(value - spread, 0) * scale,
			MARGIN + (value + spread) * scale, MARGIN + scale,
			MARGIN + 5 + fmax(value + spread, 1) * scale, fl_short_number(value).text);
	}
	fl_buffer_add(out, "</svg></figure>\n");
}

/* The 50th, 90th or 99th percentile for `which` of 0, 1 or 2; NaN for the truth. */
static double percentile(const json_t *summary, const char *name, enum fl_metric metric,
			 size_t which)
{
	size_t first = fl_metrics[metric].relative ? FL_PLAIN_STATISTICS + 1 : 1;

	if (strcmp(name, fl_summary_text(summary, "truth")) == 0)
		return NAN;
	return fl_summary_number(summary, "estimators", name, metric, fl_statistics[first + which]);
}

void fl_chart_percentiles(json_t *summary, enum fl_metric metric, struct fl_buffer *out)
{
	json_t *estimators = json_object_get(summary, "estimators"), *metrics;
	const char *name;
	double most = 1;
	size_t rows = 0;

	json_object_foreach(estimators, name, metrics) {
		rows += isnan(percentile(summary, name, metric, 2)) ? 0 : 1;
		most = fmax(most, percentile(summary, name, metric, 2));
	}
	if (rows == 0)
		return;

	struct axis axis = axis_over(1, most, MARGIN, WIDTH - MARGIN);

	open_figure(fl_metrics[metric].title,
		    metric == FL_QERROR ? "of a sub-plan: p50 (darkest), p90, p99"
					: "of a query, relative: p50 (darkest), p90, p99",
		    (double)rows * ROW + AXIS_ROOM, out);
	draw_grid(&axis, true, 0, (double)rows * ROW, out);
	rows = 0;
	json_object_foreach(estimators, name, metrics) {
		if (isnan(percentile(summary, name, metric, 2)))
			continue;
		open_row(summary, name, rows++, out);
		for (size_t which = 3; which-- > 0;) {
			double value = percentile(summary, name, metric, which);

			fl_buffer_format(out,
					 "<rect x=%d y=19 width=%.1f height=13 opacity=%s>"
					 "<title>%s</title></rect>",
					 MARGIN, fmax(position(&axis, value) - MARGIN, 2),
					 which == 0 ? "1" : ".3", fl_short_number(value).text);
		}
		fl_buffer_add(out, "</g>\n");
	}
	fl_buffer_add(out, "</svg></figure>\n");
}

static double coordinate(const json_t *points, size_t point, size_t which)
{
	return json_number_value(json_array_get(json_array_get(points, point), which));
}

static struct axis axis_of_points(const json_t *points, size_t which, double start, double end)
{
	double least = INFINITY, most = 0;

	for (size_t i = 0; i < json_array_size(points); i++) {
		least = fmin(least, coordinate(points, i, which));
		most = fmax(most, coordinate(points, i, which));
	}
	return axis_over(least, most, start, end);
}

void fl_chart_scatter(const json_t *summary, const struct fl_metric_pair *pair,
		      const json_t *points, struct fl_buffer *out)
{
	const json_t *correlation = json_object_get(
		json_object_get(json_object_get(summary, "correlations"), pair->key),
		"log_pearson");
	char subject[128];

	if (!json_is_number(correlation) || json_array_size(points) == 0)
		return;

	struct axis x = axis_of_points(points, 0, VALUE_ROOM, WIDTH - MARGIN);
	struct axis y = axis_of_points(points, 1, SCATTER_HEIGHT - AXIS_ROOM, MARGIN);

	snprintf(subject, sizeof(subject),
		 "%s(up) against %s (across); their logarithms correlate at %.2f",
		 pair->y == FL_RUNTIME ? "in ms " : "", fl_metrics[pair->x].title,
		 json_number_value(correlation));
	open_figure(fl_metrics[pair->y].title, subject, SCATTER_HEIGHT, out);
	draw_grid(&x, true, y.end, y.start, out);
	draw_grid(&y, false, x.end, x.start, out);
	fl_buffer_add(out, "<g class=estimator fill-opacity=.35>");
	for (size_t i = 0; i < json_array_size(points); i++)
		fl_buffer_format(out, "<circle cx=%.1f cy=%.1f r=2 />",
				 position(&x, coordinate(points, i, 0)),
				 position(&y, coordinate(points, i, 1)));
	fl_buffer_add(out, "</g></svg></figure>\n");
}
