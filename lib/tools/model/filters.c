/* The features of a filter. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "core/base/random.h"
#include "tools/model/describer.h"

enum { BINS = 10, LONGEST_GRAM = 3 };

static unsigned bin_of(const char *text, size_t length)
{
	return (unsigned)(fl_hash(text, length, 0) % BINS);
}

static void add_bins(struct fl_describer *describer, const double *bins, const char *column,
		     const char *test)
{
	for (unsigned bin = 0; bin < BINS; bin++)
		if (bins[bin] > 0)
			fl_describer_add(describer, FL_ROLE_PLAIN, bins[bin], "%s %s bin %u",
					 column, test, bin);
}

/* A number, or a date as seconds since 1970; NaN for anything else. */
static double position_of(const struct fl_constant *constant)
{
	struct tm moment = { 0 };

	if (constant->is_number)
		return constant->number;
	const char *rest = strptime(constant->text, "%Y-%m-%d", &moment);
	if (!rest)
		return NAN;
	if (*rest)
		strptime(rest + 1, "%H:%M:%S", &moment);
	return (double)timegm(&moment);
}

static void describe_bound(struct fl_describer *describer, const struct fl_predicate *leaf,
			   const struct fl_operand *bound, const char *column, const char *side)
{
	if (bound->kind != FL_OPERAND_CONSTANT)
		return;
	const double position = position_of(&bound->constant);
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s has %s", column, side);
	if (!describer->design->paper)
		fl_describer_add(describer, FL_ROLE_VALUE, 1, "%s %s at %s", column, side,
				 bound->constant.text);
	struct fl_feature *feature = isnan(position)
					     ? NULL
					     : fl_describer_add(describer, FL_ROLE_BOUND, position,
								"%s %s", column, side);
	if (feature)
		feature->column =
			fl_arena_format(describer->arena, "%s.%s",
					describer->query->tables[leaf->columns[0].table].alias,
					leaf->columns[0].name);
}

static void describe_values(struct fl_describer *describer, const struct fl_predicate *leaf,
			    const char *column, const char *test)
{
	const double count = (double)leaf->operand_count - 1;
	double bins[BINS] = { 0 };

	for (size_t i = 1; i < leaf->operand_count; i++) {
		if (leaf->operands[i].kind != FL_OPERAND_CONSTANT)
			continue;
		const char *value = leaf->operands[i].constant.text;
		if (describer->design->paper)
			bins[bin_of(value, strlen(value))] = 1;
		else
			fl_describer_add(describer, FL_ROLE_VALUE, 1 / sqrt(count),
					 "%s %s value %s", column, test, value);
	}
	add_bins(describer, bins, column, test);
	if (!describer->design->paper)
		fl_describer_add(describer, FL_ROLE_PLAIN, log(count) / 2, "%s %s count", column,
				 test);
}

static void describe_pattern(struct fl_describer *describer, const struct fl_predicate *leaf,
			     const char *column, const char *test)
{
	if (leaf->operands[1].kind != FL_OPERAND_CONSTANT)
		return;
	const char *pattern = leaf->operands[1].constant.text;
	double bins[BINS] = { 0 }, characters = 0;

	for (const char *at = pattern; *at; at++) {
		characters += *at != '%';
		for (size_t length = 1;
		     length <= LONGEST_GRAM && at[length - 1] && at[length - 1] != '%'; length++)
			bins[bin_of(at, length)] = 1;
	}
	if (describer->design->paper)
		add_bins(describer, bins, column, test);
	else
		fl_describer_add(describer, FL_ROLE_VALUE, 1, "%s %s value %s", column, test,
				 pattern);
	fl_describer_add(describer, FL_ROLE_PLAIN, fmin(characters, 20) / 5, "%s %s length", column,
			 test);
	if (strpbrk(pattern, "0123456789"))
		fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s %s digit", column, test);
}

static bool is_range(const struct fl_predicate *leaf)
{
	return leaf->kind == FL_PREDICATE_BETWEEN ||
	       (leaf->kind == FL_PREDICATE_COMPARISON && leaf->comparison != FL_EQUAL &&
		leaf->comparison != FL_NOT_EQUAL);
}

static const char *test_name(const struct fl_predicate *leaf, bool negated)
{
	if (is_range(leaf))
		return negated ? "not range" : "range";
	if (leaf->kind == FL_PREDICATE_COMPARISON || leaf->kind == FL_PREDICATE_IN)
		return negated ? "not in" : "in";
	if (leaf->kind == FL_PREDICATE_LIKE)
		return negated ? "not like" : "like";
	if (leaf->kind == FL_PREDICATE_IS_NULL)
		return negated ? "not null" : "null";
	return leaf->kind == FL_PREDICATE_REGEX ? "regex" : "other";
}

static void describe_leaf(struct fl_describer *describer, const struct fl_predicate *leaf,
			  bool negated)
{
	const bool comparison = leaf->kind == FL_PREDICATE_COMPARISON;

	negated ^= leaf->negated || (comparison && leaf->comparison == FL_NOT_EQUAL);
	const char *test = test_name(leaf, negated);
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "test %s", test);
	if (leaf->column_count == 0)
		return;
	const char *column = fl_describer_column(describer, &leaf->columns[0]);
	fl_describer_add(describer, FL_ROLE_IDENTITY, 1, "column %s", column);
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s %s", column, test);

	if (leaf->kind == FL_PREDICATE_BETWEEN && !negated) {
		describe_bound(describer, leaf, &leaf->operands[1], column, "low");
		describe_bound(describer, leaf, &leaf->operands[2], column, "high");
	} else if (comparison && is_range(leaf)) {
		const bool below =
			leaf->comparison == FL_LESS || leaf->comparison == FL_LESS_OR_EQUAL;

		describe_bound(describer, leaf, &leaf->operands[1], column,
			       below != negated ? "high" : "low");
	} else if (comparison || leaf->kind == FL_PREDICATE_IN) {
		describe_values(describer, leaf, column, test);
	} else if (leaf->kind == FL_PREDICATE_LIKE) {
		describe_pattern(describer, leaf, column, test);
	}
}

static void describe_tree(struct fl_describer *describer, const struct fl_predicate *node,
			  bool negated)
{
	if (node->child_count == 0)
		describe_leaf(describer, node, negated);
	for (size_t i = 0; i < node->child_count; i++)
		describe_tree(describer, &node->children[i],
			      negated != (node->kind == FL_PREDICATE_NOT));
}

void fl_describe_filter(struct fl_describer *describer, const struct fl_predicate *filter)
{
	describe_tree(describer, filter, false);
}
