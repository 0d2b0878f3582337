#include "tools/report/page.h"

#include <math.h>
#include <string.h>

#include "tools/report/charts.h"
#include "tools/report/lookup.h"
#include "tools/report/sections.h"
#include "tools/report/worst.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang=en>\n<meta charset=utf-8>\n"
	"<meta name=viewport content='width=device-width, initial-scale=1'>\n"
	"<meta http-equiv=Content-Security-Policy"
	" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
	"<title>Cardinality estimators compared</title>\n<style>\n"
	":root { color-scheme: light dark; --ink: #1c2430; --soft: #5b6675; --paper: #fff;"
	" --panel: #f3f5f8; --rule: #d9dee5; --mark: #fdeccf; --accent: #0072b2 }\n"
	"@media (prefers-color-scheme: dark) { :root { --ink: #e3e8ef; --soft: #9aa6b5;"
	" --paper: #14181e; --panel: #1e242d; --rule: #333c48; --mark: #4a3813;"
	" --accent: #56b4e9 } }\n"
	"body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);"
	" max-width: 76rem; margin: auto; padding: 1rem 1rem 4rem; overflow-wrap: break-word }\n"
	"h1 { font-size: 1.6rem; line-height: 1.2 } h4 { margin: .25rem 0 }\n"
	"h2 { font-size: 1.2rem; margin-top: 2.5rem; border-bottom: 1px solid var(--rule) }\n"
	"h3 { font-size: 1rem; margin: 1.5rem 0 .25rem }\n"
	".verdict { background: var(--panel); border-left: 4px solid var(--accent);"
	" padding: .75rem 1rem; font-size: 1.05rem }\n"
	".scroll { overflow-x: auto; margin: .75rem 0 1.25rem; min-width: 0 }\n"
	"table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }\n"
	"th, td { padding: .2rem .7rem; text-align: right; white-space: nowrap;"
	" border-bottom: 1px solid var(--rule) }\n"
	"th { color: var(--soft); font-weight: 600 } .label { text-align: left }\n"
	".wrap { white-space: normal } .marked { background: var(--mark) }\n"
	".note { color: var(--soft); font-size: 13px; margin-top: 0 }\n"
	".charts, .pair { display: grid; gap: 1.5rem 2rem;"
	" grid-template-columns: repeat(auto-fill, minmax(min(100%, 22rem), 1fr)) }\n"
	".pair { row-gap: 0; grid-template-columns: repeat(auto-fit, minmax(min(100%, 24rem), 1fr)) }\n"
	".pair table { width: 100%; font-size: 13px } .pair .scroll { margin: .5rem 0 }\n"
	"figure { margin: 0 } figcaption { font-size: 14px; margin-bottom: .25rem }\n"
	"svg { width: 100%; max-width: 32rem } text { fill: var(--ink); font-size: 13px }\n"
	".tick { fill: var(--soft); font-size: 12px } .grid { stroke: var(--rule) }\n"
	".estimator { fill: var(--accent) } .baseline { fill: #e69f00 } .truth { fill: #8a94a2 }\n"
	".whisker { stroke: var(--ink); stroke-width: 1.5 }\n"
	".optimum { stroke: var(--ink); stroke-dasharray: 2 2 }\n"
	"summary { cursor: pointer; padding: .2rem 0 }\n"
	"pre { background: var(--panel); padding: .75rem; font-size: 13px; white-space: pre-wrap;"
	" max-height: 20rem; overflow-y: auto }\n"
	"dt { font-weight: 600 } dd { margin: 0 0 .5rem }\n"
	"</style>\n<h1>Cardinality estimators compared</h1>\n";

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
	"</dl>\n</html>\n";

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

static void print_charts(json_t *summary, const json_t *points, struct fl_buffer *out)
{
	fl_buffer_add(out, "<div class=charts>\n");
	for (size_t i = 0; i < FL_COUNT(costs); i++)
		fl_chart_totals(summary, costs[i], out);
	for (size_t i = 0; i < FL_COUNT(costs); i++)
		if (costs[i] != FL_FLOWLOSS)
			fl_chart_percentiles(summary, costs[i], out);
	fl_chart_percentiles(summary, FL_QERROR, out);
	for (size_t i = 0; i < FL_METRIC_PAIRS; i++)
		fl_chart_scatter(summary, &fl_metric_pairs[i], json_array_get(points, i), out);
	fl_buffer_add(out, "</div>\n");
}

void fl_print_page(json_t *summary, const json_t *points, json_t *worst, struct fl_buffer *out)
{
	fl_buffer_add(out, head);
	for (size_t i = 0; i < FL_COUNT(costs); i++)
		if (print_verdict(summary, costs[i], out))
			break;
	fl_print_overview(summary, FL_HTML, out);
	print_charts(summary, points, out);
	fl_print_workload(summary, FL_HTML, out);
	fl_print_worst(worst, out);
	fl_print_details(summary, FL_HTML, out);
	fl_print_groups(summary, FL_HTML, out);
	fl_buffer_add(out, glossary);
}
