#include "tools/report/trial_page.h"

#include <string.h>

#include "tools/report/lookup.h"
#include "tools/report/plans.h"
#include "tools/report/trial.h"
#include "tools/report/trial_sections.h"
#include "tools/report/trial_totals.h"

enum { EXCERPT = 200 }; /* characters; the style sheet cuts it to the line */

static const char *const side_titles[FL_SIDES] = { "Without flowloss", "With flowloss" };

static const char method[] =
	"<h2>How this was measured</h2>\n"
	"<p class=note>Each query ran with the extension off and on in turn, on the same data, until "
	"the difference was clear or plainly noise. A time is the median at the client, planning "
	"included, with a warm cache. A difference of less than a tenth gets no verdict. In a plan, "
	"rows are for one loop, and the marked estimate is the likeliest cause of the slower plan.\n";

static void print_text(const char *before, const char *text, const char *after,
		       struct fl_buffer *out)
{
	fl_buffer_add(out, before);
	fl_print_escaped(out, FL_HTML, text);
	fl_buffer_add(out, after);
}

static void print_verdict(const json_t *trial, struct fl_buffer *out)
{
	const double ms[FL_SIDES] = { fl_summary_real(trial, "postgres_ms"),
				      fl_summary_real(trial, "flowloss_ms") };
	struct fl_buffer text = { 0 };

	fl_trial_add_verdict(trial, &text);

	const char *whole = fl_buffer_text(&text), *rest = strstr(whole, ". ");

	rest = rest ? rest + 1 : whole + text.length;
	fl_buffer_format(out, "<div class='verdict %s'><b>%.*s</b>%s\n",
			 fl_verdict_name(fl_trial_verdict(trial)), (int)(rest - whole), whole,
			 rest);
	for (enum fl_side side = 0; ms[FL_STOCK] > 0 && side < FL_SIDES; side++)
		fl_buffer_format(
			out,
			"<div class=total><span>%s</span><span><i class=%s style='width:%.1f%%'></i></span>"
			"<span>%s</span></div>\n",
			side_titles[side], fl_side_name(side),
			100 * ms[side] / fmax(ms[FL_STOCK], ms[FL_EXTENDED]),
			fl_short_duration(ms[side]).text);
	fl_buffer_add(out, "</div>\n");
	out->failed |= text.failed;
	fl_buffer_free(&text);
}

/* Opens <details> and its <summary>, and names the query. */
static void open_query(const json_t *query, bool open, struct fl_buffer *out)
{
	struct fl_buffer excerpt = { 0 };

	fl_trial_add_excerpt(query, EXCERPT, &excerpt);
	fl_buffer_format(out, "<details class=query%s><summary>", open ? " open" : "");
	print_text("<b>", fl_summary_text(query, "id"), "</b>", out);
	print_text("<code>", fl_buffer_text(&excerpt), "</code>", out);
	fl_buffer_free(&excerpt);
}

static void print_sql(const json_t *query, struct fl_buffer *out)
{
	const json_t *params = json_object_get(query, "params");
	struct fl_buffer text = { 0 };

	print_text("<pre>", fl_summary_text(query, "sql"), "</pre>\n", out);
	for (size_t i = 0; i < json_array_size(params); i++) {
		const json_t *value = json_array_get(params, i);

		fl_buffer_format(&text, "%s$%zu = ", i > 0 ? ", " : "", i + 1);
		if (json_is_string(value))
			fl_buffer_add_quoted(&text, json_string_value(value), '\'');
		else
			fl_record_add_json(&text, value);
	}
	fl_flush_code(&text, FL_HTML, out);
}

static const json_t *find_plans(const json_t *all, const json_t *query)
{
	for (size_t i = 0; i < json_array_size(all); i++)
		if (json_object_get(json_array_get(all, i), "query") == query)
			return json_array_get(all, i);
	return NULL;
}

static void print_plans(const json_t *query, const json_t *plans, struct fl_buffer *out)
{
	struct fl_buffer unused = { 0 };
	const json_t *blamed = fl_trial_blame(plans, &unused);

	fl_buffer_free(&unused);
	fl_buffer_add(out, "<div class=pair>");
	for (enum fl_side side = 0; side < FL_SIDES; side++) {
		const char *name = fl_side_name(side);

		fl_buffer_format(out,
				 "<div class=scroll><h4>%s: %s <small>(planning %s)</small></h4>\n",
				 side_titles[side], fl_trial_time(query, name).text,
				 fl_short_duration(fl_summary_real(json_object_get(query, name),
								   "planning_ms"))
					 .text);
		if (json_object_get(plans, name))
			fl_print_executed_plan(json_object_get(plans, name), blamed, out);
		fl_buffer_add(out, "</div>\n");
	}
	fl_buffer_add(out, "</div>");
}

static void print_findings(const json_t *query, struct fl_buffer *out)
{
	const char *rows = fl_summary_text(query, "rows");
	const double saved = fl_summary_real(query, "saved_ms");

	fl_buffer_add(out, "<p>");
	if (fl_trial_verdict(query) != FL_SAME)
		fl_buffer_format(out, "%s %s in all. ", saved > 0 ? "Saves" : "Loses",
				 fl_short_duration(fabs(saved)).text);
	if (json_is_true(json_object_get(query, "same_plan")))
		fl_buffer_add(out, "The plan is the same. ");
	print_text("", fl_summary_text(query, "cause"), " ", out);
	fl_buffer_add(out, strcmp(rows, "same") == 0	 ? "Both return the same rows."
			   : strcmp(rows, "differ") == 0 ? "<b>They return different rows.</b>"
			   : strcmp(rows, "vary") == 0
				   ? "Its rows change from run to run, even without flowloss."
				   : "The rows were not compared, since a run timed out.");
	fl_buffer_add(out, "</p>\n");
}

static void print_query(const json_t *query, const json_t *plans, bool open, struct fl_buffer *out)
{
	const double calls = fl_summary_real(query, "calls");

	open_query(query, open, out);
	fl_buffer_format(
		out,
		"<span class=calls>%s call%s</span><span class=times>%s &rarr; %s</span>"
		"<span class='change %s'>%s%s</span></summary>\n",
		fl_short_count(calls).text, calls == 1 ? "" : "s",
		fl_trial_time(query, "postgres").text, fl_trial_time(query, "flowloss").text,
		fl_verdict_name(fl_trial_verdict(query)), fl_trial_change(query).text,
		strcmp(fl_summary_text(query, "rows"), "differ") == 0 ? ", <b>other rows</b>" : "");
	print_findings(query, out);
	print_sql(query, out);
	print_plans(query, plans, out);
	fl_buffer_add(out, "</details>\n");
}

static void print_queries(const json_t *trial, const json_t *plans, enum fl_verdict verdict,
			  const char *title, struct fl_buffer *out)
{
	const json_t *queries = json_object_get(trial, "queries");
	size_t shown = 0;

	for (size_t i = 0; i < json_array_size(queries); i++) {
		const json_t *query = json_array_get(queries, i);

		if (fl_trial_verdict(query) != verdict)
			continue;
		if (shown == 0)
			fl_buffer_format(out, "<h2 id=%s>%s: %lld</h2>\n", fl_verdict_name(verdict),
					 title, fl_summary_count(trial, fl_verdict_name(verdict)));
		print_query(query, find_plans(plans, query), shown++ == 0 && verdict != FL_SAME,
			    out);
	}
}

static void print_refused(const json_t *refused, struct fl_buffer *out)
{
	if (json_array_size(refused) > 0)
		fl_buffer_format(out, "<h2 id=refused>Refused: %zu</h2>\n",
				 json_array_size(refused));
	for (size_t i = 0; i < json_array_size(refused); i++) {
		const json_t *query = json_array_get(refused, i);

		open_query(query, false, out);
		print_text("<span class=why>", fl_summary_text(query, "message"),
			   "</span></summary>\n", out);
		print_sql(query, out);
		fl_buffer_add(out, "</details>\n");
	}
}

void fl_print_trial_page(const json_t *summary, const json_t *plans, struct fl_buffer *out)
{
	const json_t *trial = json_object_get(summary, "trial");

	print_verdict(trial, out);
	fl_print_trial_notes(trial, FL_HTML, out);
	fl_print_trial_next_steps(trial, FL_HTML, out);
	fl_print_trial_groups(trial, fl_summary_text(summary, "by"), FL_HTML, out);
	print_queries(trial, plans, FL_SLOWER, "Slower", out);
	print_queries(trial, plans, FL_FASTER, "Faster", out);
	print_queries(trial, plans, FL_SAME, "No clear difference", out);
	print_refused(json_object_get(trial, "refused"), out);
	fl_buffer_add(out, method);
}
