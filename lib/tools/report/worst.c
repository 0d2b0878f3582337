#include "tools/report/worst.h"

#include <math.h>
#include <string.h>

#include "filter/record/vectors.h"
#include "tools/report/series.h"
#include "tools/report/grid.h"
#include "tools/report/lookup.h"
#include "tools/report/plans.h"

enum { KEPT = 5 };

/* What a query is ranked by, best first. A cost whose plans can be shown is the more telling. */
static const struct basis {
	enum fl_metric metric;
	const char *plan_field;
} bases[] = { { FL_PPC, "plan" }, { FL_PCOST, "path" }, { FL_PPC, NULL }, { FL_PCOST, NULL } };

struct candidate {
	struct fl_record *record;
	size_t subplans;
	const struct fl_measured *estimate, *truth;
	size_t basis;
	double cost, optimum;
};

static bool choose_basis(struct candidate *candidate)
{
	for (candidate->basis = 0; candidate->basis < FL_COUNT(bases); candidate->basis++) {
		const struct basis *basis = &bases[candidate->basis];
		const char *field = basis->plan_field;

		candidate->cost = candidate->estimate->scores.values[basis->metric];
		candidate->optimum = candidate->truth->scores.values[basis->metric];
		if (isnan(candidate->cost) || isnan(candidate->optimum))
			continue;
		if (!field || fl_record_has(candidate->record,
					    FL_PATH("scores", candidate->estimate->name, field)))
			return true;
	}
	return false;
}

static double number_in(const json_t *entry, const char *key)
{
	return json_number_value(json_object_get(entry, key));
}

static bool outranks(const struct candidate *candidate, const json_t *entry)
{
	size_t basis = (size_t)fl_summary_count(entry, "basis");

	if (candidate->basis != basis)
		return candidate->basis < basis;
	return candidate->cost - candidate->optimum >
	       number_in(entry, "cost") - number_in(entry, "optimum");
}

/* The path of `chooser`, with the candidate's estimates and the truth. NULL if there is none. */
static json_t *describe_path(const struct candidate *candidate, const char *chooser)
{
	struct fl_record *record = candidate->record;
	const char *const *path, *const *names;
	size_t length, count = candidate->subplans;
	struct fl_error unused;
	const double *estimates =
		fl_record_cards(record, candidate->estimate->name, count, &unused);
	const double *truth = fl_record_cards(record, candidate->truth->name, count, &unused);

	if (!fl_record_strings(record, FL_PATH("scores", chooser, "path"), &path, &length,
			       &unused) ||
	    !fl_record_strings(record, FL_PATH("subplans"), &names, &count, &unused))
		return NULL;

	json_t *steps = json_array();

	for (size_t step = 0; step < length && step < FL_MAX_TABLES; step++) {
		size_t at = 0;

		while (at < count && strcmp(names[at], path[step]) != 0)
			at++;
		json_array_append_new(
			steps,
			json_pack("{ssso*so*}", "subplan", path[step], "estimate",
				  estimates && at < count ? json_real(estimates[at]) : NULL,
				  "truth", truth && at < count ? json_real(truth[at]) : NULL));
	}
	return steps;
}

static json_t *describe_plan(const struct candidate *candidate, const char *chooser)
{
	const struct basis *basis = &bases[candidate->basis];
	struct fl_error unused;

	if (!basis->plan_field)
		return NULL;
	if (basis->metric == FL_PCOST)
		return describe_path(candidate, chooser);
	return fl_record_json(candidate->record, FL_PATH("scores", chooser, "plan"), &unused);
}

static json_t *describe(const struct candidate *candidate)
{
	struct fl_record *record = candidate->record;

	return json_pack("{ss*ss*ss*sIsfsfso*so*}", "id", fl_record_label(record, "id", NULL),
			 "template", fl_record_label(record, "template", NULL), "sql",
			 fl_record_string(record, FL_PATH("sql")), "basis",
			 (json_int_t)candidate->basis, "cost", candidate->cost, "optimum",
			 candidate->optimum, "chosen",
			 describe_plan(candidate, candidate->estimate->name), "optimal",
			 describe_plan(candidate, candidate->truth->name));
}

/* A query that comes again, as it does in each run, keeps its worst showing. */
static bool rank(json_t *entries, const struct candidate *candidate)
{
	const char *id = fl_record_label(candidate->record, "id", NULL);
	size_t place = 0;

	while (place < json_array_size(entries) &&
	       !outranks(candidate, json_array_get(entries, place)))
		place++;
	if (place == KEPT)
		return true;
	for (size_t i = 0; id && i < json_array_size(entries); i++) {
		if (strcmp(id, fl_summary_text(json_array_get(entries, i), "id")) != 0)
			continue;
		if (i < place)
			return true;
		json_array_remove(entries, i);
		break;
	}
	if (json_array_insert_new(entries, place, describe(candidate)) != 0)
		return false;
	json_array_remove(entries, KEPT);
	return true;
}

bool fl_worst_consider(json_t *worst, struct fl_record *record,
		       const struct fl_measurement *measurement, const char *truth,
		       struct fl_error *error)
{
	struct candidate candidate = { .record = record, .subplans = measurement->subplans };

	for (size_t i = 0; i < measurement->estimate_count; i++)
		if (strcmp(measurement->estimates[i].name, truth) == 0)
			candidate.truth = &measurement->estimates[i];
	for (size_t i = 0; candidate.truth && i < measurement->estimate_count; i++) {
		const char *name = measurement->estimates[i].name;

		candidate.estimate = &measurement->estimates[i];
		if (!choose_basis(&candidate) || candidate.cost <= candidate.optimum)
			continue;
		if (!json_object_get(worst, name))
			json_object_set_new(worst, name, json_array());
		if (!rank(json_object_get(worst, name), &candidate))
			return fl_fail_memory(error);
	}
	return true;
}

static void print_side(const json_t *entry, const char *side, const char *other_side,
		       const char *cost_key, struct fl_buffer *out)
{
	enum fl_metric metric = bases[fl_summary_count(entry, "basis")].metric;

	if (!json_object_get(entry, side))
		return;
	fl_buffer_format(out, "<div class=scroll><h4>The %s plan: %s %s</h4>\n", side,
			 fl_metrics[metric].title,
			 fl_short_number(number_in(entry, cost_key)).text);
	if (metric == FL_PPC)
		fl_print_plan(json_object_get(entry, side), out);
	else
		fl_print_path(json_object_get(entry, side), json_object_get(entry, other_side),
			      out);
	fl_buffer_add(out, "</div>\n");
}

static void print_entry(const json_t *entry, bool open, struct fl_buffer *out)
{
	double cost = number_in(entry, "cost"), optimum = number_in(entry, "optimum");
	const struct basis *basis = &bases[fl_summary_count(entry, "basis")];

	fl_buffer_format(out, "<details%s><summary><b>", open ? " open" : "");
	fl_print_escaped(out, FL_HTML, fl_summary_text(entry, "id"));
	fl_buffer_add(out, json_object_get(entry, "template") ? "</b> of template " : "</b>");
	fl_print_escaped(out, FL_HTML, fl_summary_text(entry, "template"));
	fl_buffer_format(out, ": %s %s, or %s times the optimum</summary>\n",
			 fl_metrics[basis->metric].title, fl_short_number(cost).text,
			 fl_short_number(fl_cost_ratio(cost, optimum)).text);
	if (json_object_get(entry, "sql")) {
		fl_buffer_add(out, "<pre>");
		fl_print_escaped(out, FL_HTML, fl_summary_text(entry, "sql"));
		fl_buffer_add(out, "</pre>\n");
	}
	fl_buffer_add(out, "<div class=pair>");
	print_side(entry, "chosen", "optimal", "cost", out);
	print_side(entry, "optimal", "chosen", "optimum", out);
	fl_buffer_format(
		out, "</div><p class=note>%s</details>\n",
		!basis->plan_field ? "Give flowloss or ppc --plans to see the plans here."
		: basis->metric == FL_PPC
			? "Both plans are costed with the true rows. The node that adds the most cost is marked."
			: "Steps that the other plan does not take are marked.");
}

void fl_print_worst(json_t *worst, struct fl_buffer *out)
{
	const char *name;
	json_t *entries;
	size_t shown = 0;

	if (json_object_size(worst) == 0)
		return;
	fl_print_heading(out, FL_HTML, "Worst queries");
	fl_print_paragraph(
		out, FL_HTML,
		"For each estimator, the queries whose plans cost the most above the optimum.");
	json_object_foreach(worst, name, entries) {
		fl_buffer_add(out, "<h3>");
		fl_print_escaped(out, FL_HTML, name);
		fl_buffer_add(out, "</h3>\n");
		for (size_t i = 0; i < json_array_size(entries); i++)
			print_entry(json_array_get(entries, i), shown++ == 0, out);
	}
}
