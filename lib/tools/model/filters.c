/* The features of a filter. */
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "core/base/random.h"
#include "tools/model/describer.h"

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
	if (describer->style->names_bounds)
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

static void describe_pattern(struct fl_describer *describer, const struct fl_predicate *leaf,
			     const char *column, const char *test)
{
	if (leaf->operands[1].kind != FL_OPERAND_CONSTANT)
		return;
	const char *pattern = leaf->operands[1].constant.text;
	double characters = 0;

	for (const char *at = pattern; *at; at++)
		characters += *at != '%';
	describer->style->describe_pattern(describer, pattern, column, test);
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

/* `depth` counts the changes between AND and OR above the leaf: in a AND (b OR (c AND d)) it is 0
 * for a, 1 for b, and 2 for c and d. Returns a hash of the leaf's column and test. */
static uint64_t describe_leaf(struct fl_describer *describer, const struct fl_predicate *leaf,
			      bool negated, unsigned depth)
{
	const bool comparison = leaf->kind == FL_PREDICATE_COMPARISON;

	negated ^= leaf->negated || (comparison && leaf->comparison == FL_NOT_EQUAL);
	const char *test = test_name(leaf, negated);
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "test %s", test);
	if (depth > 0)
		fl_describer_add(describer, FL_ROLE_PLAIN, 1, "test at depth %u", depth);
	if (leaf->column_count == 0)
		return fl_hash_string(test, 0);
	const char *column = fl_describer_column(describer, &leaf->columns[0]);
	fl_describer_add(describer, FL_ROLE_IDENTITY, 1, "column %s", column);
	fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s %s", column, test);
	if (depth > 0)
		fl_describer_add(describer, FL_ROLE_PLAIN, 1, "%s %s at depth %u", column, test,
				 depth);

	if (leaf->kind == FL_PREDICATE_BETWEEN && !negated) {
		describe_bound(describer, leaf, &leaf->operands[1], column, "low");
		describe_bound(describer, leaf, &leaf->operands[2], column, "high");
	} else if (comparison && is_range(leaf)) {
		const bool below =
			leaf->comparison == FL_LESS || leaf->comparison == FL_LESS_OR_EQUAL;

		describe_bound(describer, leaf, &leaf->operands[1], column,
			       below != negated ? "high" : "low");
	} else if (comparison || leaf->kind == FL_PREDICATE_IN) {
		describer->style->describe_values(describer, leaf, column, test);
	} else if (leaf->kind == FL_PREDICATE_LIKE) {
		describe_pattern(describer, leaf, column, test);
	}
	return fl_hash_string(test, fl_hash_string(column, 0));
}

/* Returns a hash of the columns and tests below `node`, whatever their order. A feature named by
 * that hash tells (a OR b) AND (c OR d) from (a OR c) AND (b OR d). Negation swaps AND and OR. */
static uint64_t describe_tree(struct fl_describer *describer, const struct fl_predicate *node,
			      bool negated, unsigned depth)
{
	const bool connects = node->kind == FL_PREDICATE_AND || node->kind == FL_PREDICATE_OR;
	const bool is_or = (node->kind == FL_PREDICATE_OR) != negated, within_or = depth % 2 == 1;
	const bool deepens = describer->design->disjunctions && connects && is_or != within_or;
	uint64_t hash = 0;

	if (node->child_count == 0)
		return describe_leaf(describer, node, negated, depth);
	for (size_t i = 0; i < node->child_count; i++)
		hash += describe_tree(describer, &node->children[i],
				      negated != (node->kind == FL_PREDICATE_NOT), depth + deepens);
	if (!deepens)
		return hash;
	fl_describer_add(describer, FL_ROLE_VALUE, 1, "%s of %016" PRIx64, is_or ? "any" : "all",
			 hash);
	return fl_mix(hash);
}

void fl_describe_filter(struct fl_describer *describer, const struct fl_predicate *filter)
{
	describe_tree(describer, filter, false, 0);
}
