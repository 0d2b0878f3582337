#include "tools/report/trial_sections.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "tools/report/lookup.h"
#include "tools/report/trial_script.h"
#include "tools/report/trial_totals.h"

enum { LISTED = 8, EXCERPT = 40 }; /* queries under a heading; characters of their SQL */

static const char *queries_word(long long count)
{
	return count == 1 ? "query" : "queries";
}

static struct fl_short_number describe_change(enum fl_verdict verdict, double before, double after)
{
	const double factor = fmax(before, after) / fmax(fmin(before, after), 1e-3);
	struct fl_short_number change = { "no difference" };

	if (verdict != FL_SAME && factor < 1.5)
		snprintf(change.text, sizeof(change.text), "%.0f%% %s", 100 * (factor - 1),
			 fl_verdict_name(verdict));
	else if (verdict != FL_SAME)
		snprintf(change.text, sizeof(change.text), "%.*f times %s", factor < 9.95,
			 fmin(factor, 1e9), fl_verdict_name(verdict));
	return change;
}

static struct fl_short_number change_of_totals(const json_t *totals)
{
	return describe_change(fl_trial_verdict(totals), fl_summary_real(totals, "postgres_ms"),
			       fl_summary_real(totals, "flowloss_ms"));
}

struct fl_short_number fl_trial_change(const json_t *query)
{
	const json_t *stock = json_object_get(query, "postgres");
	const json_t *extended = json_object_get(query, "flowloss");

	if (json_is_true(json_object_get(stock, "timed_out")) &&
	    json_is_true(json_object_get(extended, "timed_out")))
		return (struct fl_short_number){ "both timed out" };

	const enum fl_verdict verdict = fl_trial_verdict(query);
	const bool is_bound =
		verdict != FL_SAME &&
		json_is_true(json_object_get(verdict == FL_FASTER ? stock : extended, "timed_out"));
	struct fl_short_number change;

	snprintf(change.text, sizeof(change.text), "%s%.26s", is_bound ? "over " : "",
		 describe_change(verdict, fl_summary_real(stock, "runtime_ms"),
				 fl_summary_real(extended, "runtime_ms"))
			 .text);
	return change;
}

struct fl_short_number fl_trial_time(const json_t *query, const char *side)
{
	const json_t *own = json_object_get(query, side);
	struct fl_short_number time;

	snprintf(time.text, sizeof(time.text), "%s%.20s",
		 json_is_true(json_object_get(own, "timed_out")) ? "over " : "",
		 fl_short_duration(fl_summary_real(own, "runtime_ms")).text);
	return time;
}

void fl_trial_add_excerpt(const json_t *query, size_t characters, struct fl_buffer *text)
{
	const char *at = fl_summary_text(query, "sql");

	for (size_t shown = 0; *at && (shown < characters || (*at & 0xc0) == 0x80); at++) {
		const bool space = isspace((unsigned char)*at);

		if (space && (shown == 0 || isspace((unsigned char)at[1])))
			continue;
		fl_buffer_add_bytes(text, space ? " " : at, 1);
		shown += (*at & 0xc0) != 0x80;
	}
	fl_buffer_add(text, *at ? "..." : "");
}

void fl_trial_add_verdict(const json_t *trial, struct fl_buffer *text)
{
	const long long count = (long long)json_array_size(json_object_get(trial, "queries"));
	const double saved = fl_summary_real(trial, "saved_ms"),
		     calls = fl_summary_real(trial, "calls");
	const enum fl_verdict verdict = fl_trial_verdict(trial);

	if (count == 0) {
		fl_buffer_add(text, "No verdict: none of the queries could be run.");
		return;
	}
	if (verdict == FL_SAME)
		fl_buffer_add(text, "No difference overall.");
	else
		fl_buffer_format(text, "With flowloss, this workload is %s.",
				 change_of_totals(trial).text);
	fl_buffer_format(text, " %lld %s", count, queries_word(count));
	if (calls != (double)count)
		fl_buffer_format(text, ", weighted by %s calls,", fl_short_count(calls).text);
	fl_buffer_format(text, " take%s %s without it and %s with it", count == 1 ? "s" : "",
			 fl_short_duration(fl_summary_real(trial, "postgres_ms")).text,
			 fl_short_duration(fl_summary_real(trial, "flowloss_ms")).text);
	if (verdict == FL_SAME)
		fl_buffer_format(text, ", which is %s.",
				 fabs(saved) <= fl_summary_real(trial, "noise_ms")
					 ? "within the noise"
					 : "too close to call");
	else
		fl_buffer_format(text, ": %s %s, give or take %s.",
				 fl_short_duration(fabs(saved)).text, saved > 0 ? "saved" : "lost",
				 fl_short_duration(fl_summary_real(trial, "noise_ms")).text);
}

void fl_print_trial_notes(const json_t *trial, enum fl_markup markup, struct fl_buffer *out)
{
	const json_t *timed_out = json_object_get(trial, "timed_out");
	const long long differ = fl_summary_count(trial, "rows_differ");
	const long long not_run = fl_summary_count(trial, "not_run");
	const double missed_calls = fl_summary_real(trial, "not_run_calls");
	struct fl_buffer text = { 0 };

	fl_buffer_format(&text,
			 "%lld faster, %lld slower, %lld with no clear difference, %zu refused.",
			 fl_summary_count(trial, "faster"), fl_summary_count(trial, "slower"),
			 fl_summary_count(trial, "same"),
			 json_array_size(json_object_get(trial, "refused")));
	fl_flush_paragraph(&text, markup, out);
	if (not_run > 0)
		fl_buffer_format(
			&text,
			"The trial stopped early. It leaves out %lld %s, with %.0f%% of the calls.",
			not_run, queries_word(not_run),
			100 * missed_calls /
				fmax(missed_calls + fl_summary_real(trial, "calls"), 1));
	fl_flush_paragraph(&text, markup, out);
	if (fl_summary_count(timed_out, "postgres") + fl_summary_count(timed_out, "flowloss") > 0)
		fl_buffer_format(
			&text,
			"Time-outs: %lld without flowloss and %lld with it. Each counts at the limit, though it takes longer.",
			fl_summary_count(timed_out, "postgres"),
			fl_summary_count(timed_out, "flowloss"));
	fl_flush_paragraph(&text, markup, out);
	if (differ > 0)
		fl_buffer_format(
			&text,
			"%lld %s returned other rows with flowloss. Any change of plan can do that to a LIMIT "
			"without a full ORDER BY, or to an aggregate that depends on the order of its rows.",
			differ, queries_word(differ));
	fl_flush_paragraph(&text, markup, out);
}

static void add_headings(struct fl_grid *table, const char *const *headings)
{
	for (; *headings; headings++)
		fl_grid_add(table, "%s", *headings);
	fl_grid_end_headings(table);
}

void fl_print_trial_groups(const json_t *trial, const char *by, enum fl_markup markup,
			   struct fl_buffer *out)
{
	json_t *groups = json_object_get(trial, "groups"), *totals;
	struct fl_grid table = { .label_columns = 1 };
	const char *name;
	char title[64];

	if (!groups)
		return;
	snprintf(title, sizeof(title), "By %s", by);
	fl_print_heading(out, markup, title);
	add_headings(&table, (const char *const[]){ by, "calls", "without", "with", "change",
						    "faster", "slower", NULL });
	json_object_foreach(groups, name, totals) {
		fl_grid_add(&table, "%s", *name ? name : "(none)");
		fl_grid_add(&table, "%s", fl_short_count(fl_summary_real(totals, "calls")).text);
		fl_grid_add(&table, "%s",
			    fl_short_duration(fl_summary_real(totals, "postgres_ms")).text);
		fl_grid_add(&table, "%s",
			    fl_short_duration(fl_summary_real(totals, "flowloss_ms")).text);
		fl_grid_add(&table, "%s", change_of_totals(totals).text);
		fl_grid_add(&table, "%lld", fl_summary_count(totals, "faster"));
		fl_grid_add(&table, "%lld", fl_summary_count(totals, "slower"));
	}
	fl_grid_print(&table, markup, out);
}

/* Whether the workload gains once the exceptions have taken the losses back. */
static bool is_worth_using(const json_t *trial)
{
	json_t *exceptions = json_object_get(trial, "exceptions"), *totals;
	const double before = fl_summary_real(trial, "postgres_ms");
	double saved = fl_summary_real(trial, "saved_ms");
	const char *id;

	json_object_foreach(exceptions, id, totals)
		saved -= fl_summary_real(totals, "saved_ms");
	return fl_summary_count(trial, "faster") > 0 &&
	       saved > fl_summary_real(trial, "noise_ms") &&
	       saved > fl_least_difference_ms(before, before - saved);
}

/* The share of all calls that are of refused queries. */
static double refused_share(const json_t *trial)
{
	const json_t *refused = json_object_get(trial, "refused");
	double calls = 0;

	for (size_t i = 0; i < json_array_size(refused); i++)
		calls += fl_summary_real(json_array_get(refused, i), "calls");
	return calls / fmax(calls + fl_summary_real(trial, "calls") +
				    fl_summary_real(trial, "not_run_calls"),
			    1);
}

static void print_advice(const json_t *trial, enum fl_markup markup, struct fl_buffer *out)
{
	const bool is_on = json_array_size(json_object_get(trial, "setup")) == 0;
	const bool has_exceptions = json_object_size(json_object_get(trial, "exceptions")) > 0;
	const bool worth = is_worth_using(trial);
	struct fl_buffer text = { 0 }, sql = { 0 };

	if (is_on)
		fl_buffer_add(&text, "flowloss is already set up in this database.");
	else if (worth)
		fl_buffer_add(
			&text,
			"To turn flowloss on for new connections, run this in the database as a superuser.");
	else if (refused_share(trial) > 0.5)
		fl_buffer_format(&text,
				 "Do not decide yet: %.0f%% of the calls were of refused queries.",
				 100 * refused_share(trial));
	else
		fl_buffer_add(&text, "Leave flowloss off: this workload has too little to gain.");
	if (!is_on && !worth && (has_exceptions || fl_summary_count(trial, "faster") > 0))
		fl_buffer_add(
			&text,
			" To turn it on all the same, run this in the database as a superuser.");
	if (has_exceptions)
		fl_buffer_add(
			&text,
			" The INSERT leaves the queries that got slower to the stock planner.");
	if (worth || has_exceptions || fl_summary_count(trial, "faster") > 0)
		fl_trial_add_setup(trial, &sql);
	const bool needs_script = sql.length > 0 && fl_trial_analyzed(trial);

	fl_flush_paragraph(&text, markup, out);
	fl_flush_code(&sql, markup, out);
	if (needs_script)
		fl_buffer_format(
			&text,
			"The trial also took join keys from your queries, which matters for columns with no index "
			"or foreign key. To do all of this in one step, run %s%s with psql -f in that database.",
			json_object_get(trial, "script") ? "" : "the script from ceb-report --sql",
			fl_summary_text(trial, "script"));
	fl_flush_paragraph(&text, markup, out);
}

void fl_print_trial_next_steps(const json_t *trial, enum fl_markup markup, struct fl_buffer *out)
{
	const json_t *refused = json_object_get(trial, "refused");
	const bool has_verdict = json_array_size(json_object_get(trial, "queries")) > 0;
	struct fl_buffer text = { 0 };
	long long without_values = 0;

	for (size_t i = 0; i < json_array_size(refused); i++)
		without_values +=
			json_object_get(json_array_get(refused, i), "missing_params") != NULL;
	fl_print_heading(out, markup, "What to do next");
	if (without_values > 0) {
		fl_buffer_format(
			&text,
			"%lld %s came without parameter values, which pg_stat_statements never keeps. "
			"To include them, have the server log a typical hour, and give flowloss-try that log:",
			without_values, queries_word(without_values));
		fl_flush_paragraph(&text, markup, out);
		fl_buffer_add(&text, "ALTER SYSTEM SET log_min_duration_statement = '10ms';\n"
				     "ALTER SYSTEM SET log_parameter_max_length = -1;\n"
				     "SELECT pg_reload_conf();\n");
		fl_flush_code(&text, markup, out);
	}
	if (has_verdict)
		print_advice(trial, markup, out);
	else if (without_values == 0)
		fl_print_paragraph(
			out, markup,
			"Check that -d names the database that the queries are for. If the application "
			"sets a search_path, give it with --set search_path=SCHEMA.");
	if (fl_summary_count(trial, "not_run") > 0)
		fl_print_paragraph(out, markup,
				   "To cover every query, try again with a larger --budget.");
}

static void add_query_row(struct fl_grid *table, const json_t *query)
{
	struct fl_buffer excerpt = { 0 };

	fl_trial_add_excerpt(query, EXCERPT, &excerpt);
	fl_grid_add(table, "%s", fl_summary_text(query, "id"));
	fl_grid_add(table, "%s", fl_buffer_text(&excerpt));
	fl_grid_add(table, "%s", fl_short_count(fl_summary_real(query, "calls")).text);
	fl_grid_add(table, "%s", fl_trial_time(query, "postgres").text);
	fl_grid_add(table, "%s", fl_trial_time(query, "flowloss").text);
	fl_grid_add(table, "%s", fl_trial_change(query).text);
	fl_buffer_free(&excerpt);
}

/* Those whose member `key` is `value`, up to `most` of them, and the cause of the first. */
static void print_queries(const json_t *trial, const char *key, const char *value,
			  const char *title, size_t most, enum fl_markup markup,
			  struct fl_buffer *out)
{
	const json_t *queries = json_object_get(trial, "queries"), *first = NULL;
	struct fl_grid table = { .label_columns = 2 };
	struct fl_buffer text = { 0 };
	size_t count = 0;

	add_headings(&table, (const char *const[]){ "query", "SQL", "calls", "without", "with",
						    "change", NULL });
	for (size_t i = 0; i < json_array_size(queries); i++) {
		const json_t *query = json_array_get(queries, i);

		if (strcmp(fl_summary_text(query, key), value) == 0 && count++ < most) {
			first = first ? first : query;
			add_query_row(&table, query);
		}
	}
	if (first)
		fl_print_heading(out, markup, title);
	fl_grid_print(&table, markup, out);
	if (first && count > most)
		fl_buffer_format(&text, "... and %zu more.", count - most);
	fl_flush_paragraph(&text, markup, out);
	if (json_object_get(first, "cause") && strcmp(key, "verdict") == 0)
		fl_buffer_format(&text, "In %s, %s", fl_summary_text(first, "id"),
				 fl_summary_text(first, "cause"));
	fl_flush_paragraph(&text, markup, out);
}

static void print_refused(const json_t *refused, size_t most, enum fl_markup markup,
			  struct fl_buffer *out)
{
	struct fl_buffer text = { 0 };

	if (json_array_size(refused) > 0)
		fl_print_heading(out, markup, "Refused");
	for (size_t i = 0; i < json_array_size(refused) && i < most; i++) {
		fl_buffer_format(&text, "%s: %s", fl_summary_text(json_array_get(refused, i), "id"),
				 fl_summary_text(json_array_get(refused, i), "message"));
		fl_flush_paragraph(&text, markup, out);
	}
	if (json_array_size(refused) > most)
		fl_buffer_format(&text, "... and %zu more.", json_array_size(refused) - most);
	fl_flush_paragraph(&text, markup, out);
}

void fl_print_trial(const json_t *trial, const char *by, enum fl_markup markup,
		    struct fl_buffer *out)
{
	const bool all = strcmp(by, "query") == 0;
	const size_t most = all ? SIZE_MAX : LISTED;
	struct fl_buffer text = { 0 };

	fl_trial_add_verdict(trial, &text);
	fl_flush_paragraph(&text, markup, out);
	fl_print_trial_notes(trial, markup, out);
	print_queries(trial, "verdict", "slower", "Slower", most, markup, out);
	print_queries(trial, "verdict", "faster", "Faster", most, markup, out);
	print_queries(trial, "verdict", "same", "No clear difference", all ? most : 0, markup, out);
	print_queries(trial, "rows", "differ", "Other rows", most, markup, out);
	print_refused(json_object_get(trial, "refused"), most, markup, out);
	fl_print_trial_groups(trial, by, markup, out);
	fl_print_trial_next_steps(trial, markup, out);
}
