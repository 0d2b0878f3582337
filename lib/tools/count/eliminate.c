/* Variable elimination: how a join is counted without being run.
 *
 * Group each table by its join keys. That gives a factor, which maps the keys' values to a number
 *of rows, and the size of the join is the sum over all values of the product of the factors. For
 *
 *	a JOIN b USING (x) JOIN c USING (y)
 *
 *	A(x) = {1: 2, 2: 1}	B(x, y) = {(1, 7): 1, (2, 7): 4, (2, 8): 1}	C(y) = {7: 10}
 *
 * it is the sum of A(x) B(x, y) C(y). Only A and B have x, so x can be summed away as soon as they
 * are multiplied: AB(y) = {7: 2 * 1 + 1 * 4, 8: 1 * 1}. The same step with C then gives 6 * 10 =
 *60, and none of the 60 rows was ever made.
 *
 * While the joins have no cycle, some factor's variables all lie within another's, and the product
 * of those two is no larger than the second. So the work grows with the tables, not with the join.
 * A cycle forces a product that has the variables of both, and the cheapest such pair is chosen. */
#include "tools/count/eliminate.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/base/disjoint.h"
#include "core/base/set.h"

struct elimination {
	struct fl_cache *cache;
	struct fl_operand_factor *operands;
	size_t count;
	uint64_t kept; /* variables that are not summed over */
};

struct pair {
	size_t left, right;
};

static bool is_smaller(const struct fl_operand_factor *a, const struct fl_operand_factor *b)
{
	const struct fl_tuples *first = &a->factor->tuples, *second = &b->factor->tuples;

	return first->arity != second->arity ? first->arity < second->arity
					     : first->count < second->count;
}

/* The smallest operand but `except` that has all the `variables`, or work->count. */
static size_t smallest_holding(const struct elimination *work, uint64_t variables, size_t except)
{
	size_t best = work->count;

	for (size_t i = 0; i < work->count; i++)
		if (i != except && fl_set_within(variables, work->operands[i].scope) &&
		    (best == work->count || is_smaller(&work->operands[i], &work->operands[best])))
			best = i;
	return best;
}

/* Whether one factor has every variable that `variable` meets. */
static bool is_leaf_variable(const struct elimination *work, size_t variable)
{
	uint64_t neighbours = 0;

	for (size_t i = 0; i < work->count; i++)
		if (fl_set_has(work->operands[i].scope, variable))
			neighbours |= work->operands[i].scope;
	for (size_t i = 0; i < work->count; i++)
		if (work->operands[i].scope == neighbours)
			return true;
	return false;
}

static bool pair_with_container(const struct elimination *work, size_t inside, struct pair *pair)
{
	*pair = (struct pair){ smallest_holding(work, work->operands[inside].scope, inside),
			       inside };
	return pair->left < work->count;
}

static bool find_nested_pair(const struct elimination *work, struct pair *pair)
{
	uint64_t variables = 0;

	for (size_t i = 0; i < work->count; i++)
		variables |= work->operands[i].scope;
	FL_SET_FOREACH(variable, variables & ~work->kept)
		if (is_leaf_variable(work, variable))
			return pair_with_container(
				work, smallest_holding(work, fl_set_of(variable), work->count),
				pair);
	for (size_t i = 0; i < work->count; i++)
		if (pair_with_container(work, i, pair))
			return true;
	return false;
}

static uint32_t positions_of(const struct fl_operand_factor *operand, uint64_t variables)
{
	uint32_t positions = 0;

	for (size_t i = 0; i < operand->factor->tuples.arity; i++)
		if (fl_set_has(variables, operand->variables[i]))
			positions |= UINT32_C(1) << i;
	return positions;
}

/* To break a cycle: the two factors that are expected to match in the fewest pairs. */
static struct pair find_cheapest_pair(const struct elimination *work)
{
	struct pair best = { 0, 1 };
	double fewest = INFINITY;

	for (size_t i = 0; i < work->count; i++) {
		for (size_t j = i + 1; j < work->count; j++) {
			const struct fl_operand_factor *a = &work->operands[i];
			const struct fl_operand_factor *b = &work->operands[j];
			const uint64_t shared = a->scope & b->scope;

			if (shared == 0)
				continue;

			const size_t in_a =
				fl_factor_distinct(work->cache, a->factor, positions_of(a, shared));
			const size_t in_b =
				fl_factor_distinct(work->cache, b->factor, positions_of(b, shared));
			const double pairs = (double)a->factor->tuples.count *
					     (double)b->factor->tuples.count /
					     fmax(1, (double)(in_a > in_b ? in_a : in_b));

			if (pairs < fewest) {
				fewest = pairs;
				best = (struct pair){ i, j };
			}
		}
	}
	return best;
}

static void remove_operand(struct elimination *work, size_t place)
{
	fl_cache_unpin(work->cache, &work->operands[place].factor->entry);
	work->count--;
	memmove(&work->operands[place], &work->operands[place + 1],
		(work->count - place) * sizeof *work->operands);
}

/* Replaces the pair by its product, summed over the variables that no other factor has. */
static enum fl_count_status multiply_pair(struct elimination *work, struct pair pair,
					  double deadline)
{
	struct fl_operand_factor *left = &work->operands[pair.left];
	const struct fl_operand_factor *right = &work->operands[pair.right];
	uint64_t needed = work->kept;

	assert(pair.left != pair.right && pair.left < work->count && pair.right < work->count);
	for (size_t i = 0; i < work->count; i++)
		if (i != pair.left && i != pair.right)
			needed |= work->operands[i].scope;

	struct fl_pairing pairing = { .kept_left = positions_of(left, needed),
				      .kept_right = positions_of(right, needed & ~left->scope) };
	struct fl_operand_factor product = { .scope = (left->scope | right->scope) & needed };

	for (size_t i = 0; i < right->factor->tuples.arity; i++) {
		const uint32_t match = positions_of(left, fl_set_of(right->variables[i]));

		pairing.left_position[i] =
			match != 0 ? (uint8_t)fl_set_first(match) : FL_NO_POSITION;
	}

	const enum fl_count_status status = fl_factor_multiply(
		work->cache, left->factor, right->factor, &pairing, deadline, &product.factor);
	size_t arity = 0;

	if (status != FL_DONE)
		return status;
	FL_SET_FOREACH(position, pairing.kept_left)
		product.variables[arity++] = left->variables[position];
	FL_SET_FOREACH(position, pairing.kept_right)
		product.variables[arity++] = right->variables[position];
	assert(arity == product.factor->tuples.arity && arity == fl_set_size(product.scope));
	fl_cache_unpin(work->cache, &left->factor->entry);
	*left = product;
	remove_operand(work, pair.right);
	return FL_DONE;
}

static enum fl_count_status multiply_next_pair(struct elimination *work, double deadline)
{
	struct pair pair;

	if (!find_nested_pair(work, &pair))
		pair = find_cheapest_pair(work);
	return multiply_pair(work, pair, deadline);
}

/* Moves the factors without variables into `sum`. Returns whether there is more to do. */
static bool collect_constants(struct elimination *work, struct fl_weight *sum)
{
	for (size_t i = work->count; i-- > 0;) {
		const struct fl_factor *factor = work->operands[i].factor;

		if (factor->tuples.count == 0) {
			*sum = fl_weight_of(0);
			return false;
		}
		if (work->operands[i].scope == 0) {
			*sum = fl_weight_product(*sum, factor->weights[0]);
			remove_operand(work, i);
		}
	}
	return work->count > 0;
}

enum fl_count_status fl_eliminate(struct fl_cache *cache, struct fl_operand_factor *operands,
				  size_t count, double deadline, struct fl_weight *sum)
{
	struct elimination work = { cache, operands, count, 0 };
	enum fl_count_status status = FL_DONE;

	*sum = fl_weight_of(1);
	while (status == FL_DONE && collect_constants(&work, sum))
		status = multiply_next_pair(&work, deadline);
	while (work.count > 0)
		remove_operand(&work, work.count - 1);
	return status;
}

enum fl_count_status fl_eliminate_all_but(struct fl_cache *cache,
					  struct fl_operand_factor *operands, size_t count,
					  uint64_t kept, double deadline)
{
	struct elimination work = { cache, operands, count, kept };
	enum fl_count_status status = FL_DONE;

	while (status == FL_DONE && work.count > 1)
		status = multiply_next_pair(&work, deadline);
	assert(status != FL_DONE || operands[0].scope == kept);
	while (status != FL_DONE && work.count > 0)
		remove_operand(&work, work.count - 1);
	return status;
}

uint8_t fl_operand_position(struct fl_operand_factor *operand, uint8_t variable)
{
	uint8_t position = 0;

	while (position < fl_set_size(operand->scope) && operand->variables[position] != variable)
		position++;
	assert(position < FL_MAX_ARITY);
	operand->variables[position] = variable;
	operand->scope |= fl_set_of(variable);
	return position;
}

bool fl_number_variables(const uint16_t *places, size_t place_count, const uint16_t *parents,
			 const uint16_t *rank, uint8_t *variable_of_class)
{
	uint16_t classes[FL_MAX_VARIABLES];
	size_t count = 0;

	for (size_t i = 0; i < place_count; i++) {
		size_t at = count;

		if (fl_disjoint_root(parents, places[i]) != places[i])
			continue;
		if (count++ == FL_MAX_VARIABLES)
			return false;
		for (; at > 0 && rank[classes[at - 1]] > rank[places[i]]; at--)
			classes[at] = classes[at - 1];
		classes[at] = places[i];
	}
	for (size_t i = 0; i < count; i++)
		variable_of_class[classes[i]] = (uint8_t)i;
	return true;
}
