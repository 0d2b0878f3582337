#include "tools/report/estimators_page.h"

#include <math.h>
#include <string.h>

#include "tools/report/charts.h"
#include "tools/report/lookup.h"
#include "tools/report/sections.h"
#include "tools/report/worst.h"

static const char glossary[] =
	"<h2>The metrics</h2>\n<dl>\n"
	"<dt>Q-Error<dd>The factor by which one sub-plan's estimate misses its true count.\n"
	"<dt>P-Cost<dd>The true cost of the left-deep plan that the estimates choose, in a simple"
	" cost model. P-Error is its distance from the optimum.\n"
	"<dt>Flow-Loss<dd>A smooth form of P-Cost, which weighs every plan by how cheap it looks.\n"
	"<dt>PPC<dd>Postgres Plan Cost: PostgreSQL chooses a plan with the estimates, and costs it"
	" with the true counts.\n"
	"<dt>relative<dd>The total over all queries, divided by the truth's total. Its percentiles"
	" are those of the ratio for each query.\n"
	"</dl>\n";

/* From the nearest to what a user feels to the furthest. */
static const enum fl_metric costs[] = { FL_RUNTIME, FL_PPC, FL_PCOST, FL_FLOWLOSS };

/* Names the estimator with the best plans, and says how it stands to PostgreSQL's own. */
static bool print_verdict(json_t *summary, enum fl_metric metric, struct fl_buffer *out)
{
	double baseline = fl_summary_number(summary, "estimators", "postgres", metric, "relative");
	double lowest = INFINITY;
	const char *name, *best = NULL;
	json_t *metrics;

	json_object_foreach(json_object_get(summary, "estimators"), name, metrics) {
		double value = fl_summary_number(summary, "estimators", name, metric, "relative");

		if (value < lowest && strcmp(name, fl_summary_text(summary, "truth")) != 0) {
			lowest = value;
			best = name;
		}
	}
	if (!best)
		return false;
	fl_buffer_format(out, "<p class=verdict>%s is lowest with <b>", fl_metrics[metric].title);
	fl_print_escaped(out, FL_HTML, best);
	fl_buffer_format(out, "</b>: %s times that with the true counts",
			 fl_short_number(lowest).text);
	if (baseline > lowest)
		fl_buffer_format(
			out, ", and %.1f%% less than with PostgreSQL's own estimates (%s times)",
			100 * (1 - lowest / baseline), fl_short_number(baseline).text);
	fl_buffer_add(out, ".</p>\n");
	return true;
}

void fl_print_estimators_page(json_t *summary, const json_t *points, json_t *worst,
			      struct fl_buffer *out)
{
	for (size_t i = 0; i < FL_COUNT(costs); i++)
		if (print_verdict(summary, costs[i], out))
			break;
	fl_print_overview(summary, FL_HTML, out);
	fl_print_charts(summary, points, out);
	fl_print_workload(summary, FL_HTML, out);
	fl_print_worst(worst, out);
	fl_print_details(summary, FL_HTML, out);
	fl_print_groups(summary, FL_HTML, out);
	fl_buffer_add(out, glossary);
}
