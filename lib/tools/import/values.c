#include "tools/import/values.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char REMEDY[] = "say which with --decimal point or --decimal comma";

struct evaluation {
	struct fl_estimates *estimates;
	enum fl_estimate_form form;
	enum fl_decimal_mark mark;
	struct fl_mark_evidence evidence;
	bool may_be_pairs; /* bare lines that all hold one comma, as "0,12" does */
};

static struct fl_estimate *first_of_list(const struct fl_estimates *estimates, size_t list)
{
	return list < estimates->ids.count ? estimates->by_id[list].first
					   : estimates->in_order.first;
}

/* Declares `estimate` and runs it over every estimate of a file. */
#define FOREACH_ESTIMATE(estimate, estimates)                                                      \
	for (size_t list = 0; list <= (estimates)->ids.count; list++)                              \
		for (struct fl_estimate * (estimate) = first_of_list(estimates, list); estimate;   \
		     (estimate) = (estimate)->next)

static bool shows_both_marks(const struct fl_mark_evidence *evidence)
{
	return evidence->lines[FL_DECIMAL_POINT] > 0 && evidence->lines[FL_DECIMAL_COMMA] > 0;
}

static void find_mark(struct evaluation *evaluation, const struct fl_mark_evidence *other_columns)
{
	evaluation->may_be_pairs = evaluation->estimates->in_order.count > 0;
	FOREACH_ESTIMATE(estimate, evaluation->estimates) {
		const char *comma = strchr(estimate->text, ',');

		fl_mark_evidence_add(&evaluation->evidence, estimate->text, estimate->line);
		evaluation->may_be_pairs &= comma && !strchr(comma + 1, ',');
	}
	evaluation->mark = fl_mark_evidence_verdict(&evaluation->evidence);
	/* A comma-separated row may well hold "1,2" as a list, beside estimates with a point. */
	if (evaluation->mark == FL_DECIMAL_UNKNOWN && !shows_both_marks(&evaluation->evidence) &&
	    evaluation->form != FL_FORM_COMMAS)
		evaluation->mark = fl_mark_evidence_verdict(other_columns);
}

/* Reads a number whose mark is unknown. Returns what is wrong, or NULL. */
static const char *read_without_mark(struct evaluation *evaluation, struct fl_estimate *estimate)
{
	struct fl_arena *arena = &evaluation->estimates->arena;
	const struct fl_mark_evidence *evidence = &evaluation->evidence;
	long double by_comma;
	const char *fault = NULL;

	if (!fl_number_read(estimate->text, FL_DECIMAL_POINT, &estimate->value)) {
		fault = fl_arena_format(arena,
					"has a decimal comma, but line %zu has a decimal point",
					evidence->lines[FL_DECIMAL_POINT]);
	} else if (!fl_number_read(estimate->text, FL_DECIMAL_COMMA, &by_comma) ||
		   by_comma == estimate->value) {
		return NULL;
	} else if (evaluation->form == FL_FORM_SEMICOLONS || strchr(estimate->text, ',')) {
		fault = fl_arena_format(arena, "is ambiguous: it may be %Lg or %Lg: %s",
					estimate->value, by_comma, REMEDY);
	} else {
		if (evaluation->form == FL_FORM_OTHER && !evaluation->estimates->doubtful)
			evaluation->estimates->doubtful = estimate;
		return NULL;
	}
	return fault ? fault : "is ambiguous";
}

/* Returns what is wrong, or NULL. */
static const char *read_value(struct evaluation *evaluation, struct fl_estimate *estimate)
{
	const char *text = estimate->text, *fault = NULL;

	if (!fl_is_number(text))
		return "is not a number";
	if (evaluation->form == FL_FORM_JSON && strchr(text, ','))
		return "has a comma, which may be a decimal comma or separate thousands: write it as 1234.5";
	if (evaluation->may_be_pairs)
		return "is ambiguous: it may be two columns, which need a header, or one number: "
		       "for that, give --decimal comma or --decimal point";
	if (evaluation->mark == FL_DECIMAL_UNKNOWN)
		fault = read_without_mark(evaluation, estimate);
	else if (!fl_number_read(text, evaluation->mark, &estimate->value))
		fault = evaluation->mark == FL_DECIMAL_POINT
				? "is not a number with a decimal point"
				: "is not a number with a decimal comma";
	if (fault)
		return fault;
	if (estimate->value < 0)
		return "is negative";
	return isinf((double)estimate->value) ? "is too large" : NULL;
}

bool fl_estimates_evaluate(struct fl_estimates *estimates, const struct fl_number_context *context,
			   struct fl_error *error)
{
	struct evaluation evaluation = { .estimates = estimates,
					 .form = context->form,
					 .mark = context->mark };

	if (context->form == FL_FORM_JSON)
		evaluation.mark = FL_DECIMAL_POINT;
	else if (context->mark == FL_DECIMAL_UNKNOWN)
		find_mark(&evaluation, &context->other_columns);
	FOREACH_ESTIMATE(estimate, estimates) {
		const bool is_absent = !*estimate->text || strcasecmp(estimate->text, "null") == 0;
		const char *fault = is_absent ? NULL : read_value(&evaluation, estimate);

		if (is_absent || fault)
			estimate->value = NAN;
		if (!fault)
			continue;
		estimate->fault =
			fl_arena_format(&estimates->arena, "\"%.60s\" %s", estimate->text, fault);
		if (!estimate->fault)
			return fl_fail_memory(error);
	}
	return true;
}
