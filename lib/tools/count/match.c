/* A hash join on weighted tuples. The equalities between the two sides find a left tuple's
 * candidates in an index on the right, and the other conditions are tested on each pair. */
#include "tools/count/match.h"

#include <assert.h>

#include "core/base/clock.h"

#define PAIRS_BETWEEN_CLOCK_READINGS ((size_t)1 << 18)

struct matching {
	struct fl_cache *cache;
	const struct fl_match *match;
	struct fl_factor *result;
	const struct fl_index *index;
	size_t key_arity;
	uint16_t key_from[FL_MAX_ARITY]; /* left places, in the order of the right's positions */
	bool *right_is_matched;		 /* by tuple, for a full join */
	size_t pairs;
	uint32_t row[FL_MAX_PLACES]; /* the codes of the pair at hand, by place */
};

/* The index of `place` in the input, or its place_count. */
static size_t find_place(const struct fl_match_input *input, uint16_t place)
{
	size_t at = 0;

	while (at < input->place_count && input->places[at] != place)
		at++;
	return at;
}

static void load_tuple(uint32_t *row, const struct fl_match_input *input, size_t number)
{
	const struct fl_tuples *tuples = &input->factor->tuples;

	for (size_t i = 0; i < input->place_count; i++)
		row[input->places[i]] = tuples->codes[number * tuples->arity + input->positions[i]];
}

static void load_absent_row(uint32_t *row, const struct fl_match_input *input)
{
	for (size_t i = 0; i < input->place_count; i++)
		row[input->places[i]] = input->absent[i];
}

static bool all_hold(const struct matching *work, const struct fl_condition_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		if (!fl_condition_holds(work->match->conditions, work->match->truth_tables,
					list->items[i], work->row))
			return false;
	return true;
}

/* Adds the row at hand to the result if it passes WHERE. Returns false if there is no room. */
static bool emit(struct matching *work, struct fl_weight weight)
{
	const struct fl_match *match = work->match;
	uint32_t tuple[FL_MAX_ARITY] = { 0 };

	if (!all_hold(work, &match->where))
		return true;
	for (size_t i = 0; i < match->output_count; i++)
		tuple[i] = work->row[match->outputs[i]];
	return fl_factor_add(work->cache, work->result, tuple, weight);
}

static bool index_right_side(struct matching *work)
{
	const struct fl_match *match = work->match;
	uint16_t partner[FL_MAX_ARITY] = { 0 };
	uint32_t positions = 0;

	for (size_t i = 0; i < match->on.count; i++) {
		const struct fl_condition *condition = match->on.items[i];

		if (condition->kind != FL_CONDITION_EQUAL)
			continue;

		const uint16_t sides[] = { fl_place_number(condition->left),
					   fl_place_number(condition->right) };

		for (size_t side = 0; side < 2; side++) {
			const size_t at = find_place(&match->right, sides[side]);

			if (at == match->right.place_count ||
			    find_place(&match->left, sides[1 - side]) == match->left.place_count)
				continue;
			positions |= UINT32_C(1) << match->right.positions[at];
			partner[match->right.positions[at]] = sides[1 - side];
		}
	}
	FL_SET_FOREACH(position, positions)
		work->key_from[work->key_arity++] = partner[position];
	work->index = fl_factor_index(work->cache, match->right.factor, positions);
	return work->index != NULL;
}

/* The number in the index of the left tuple's key, or FL_NO_TUPLE. NULL equals nothing. */
static uint32_t look_up_key(const struct matching *work)
{
	uint32_t key[FL_MAX_ARITY] = { 0 };

	for (size_t i = 0; i < work->key_arity; i++) {
		key[i] = work->row[work->key_from[i]];
		if (key[i] == FL_NULL_CODE)
			return FL_NO_TUPLE;
	}
	return fl_tuples_find(&work->index->keys, key);
}

/* Joins the left tuple at hand. Returns false if there is no room. */
static bool join_tuple(struct matching *work, struct fl_weight weight)
{
	const struct fl_match *match = work->match;
	const uint32_t key = look_up_key(work);
	const uint32_t start = key != FL_NO_TUPLE ? work->index->starts[key] : 0;
	const uint32_t end = key != FL_NO_TUPLE ? work->index->starts[key + 1] : 0;
	bool is_matched = false;

	for (uint32_t at = start; at < end; at++) {
		const uint32_t partner = work->index->rows[at];

		work->pairs++;
		load_tuple(work->row, &match->right, partner);
		if (!all_hold(work, &match->on))
			continue;
		if (match->kind == FL_JOIN_SEMI || match->kind == FL_JOIN_ANTI)
			return match->kind == FL_JOIN_ANTI || emit(work, weight);
		is_matched = true;
		if (work->right_is_matched != NULL)
			work->right_is_matched[partner] = true;
		/* Made unique, the right side has one row for each of its tuples. */
		if (!emit(work, match->kind == FL_JOIN_UNIQUE
					? weight
					: fl_weight_product(weight,
							    match->right.factor->weights[partner])))
			return false;
	}
	if (is_matched || match->kind == FL_JOIN_SEMI || match->kind == FL_JOIN_UNIQUE)
		return true;
	load_absent_row(work->row, &match->right);
	return emit(work, weight);
}

static bool emit_unmatched_right(struct matching *work)
{
	const struct fl_match_input *right = &work->match->right;

	load_absent_row(work->row, &work->match->left);
	for (size_t number = 0; number < right->factor->tuples.count; number++) {
		if (work->right_is_matched[number])
			continue;
		load_tuple(work->row, right, number);
		if (!emit(work, right->factor->weights[number]))
			return false;
	}
	return true;
}

static enum fl_count_status fill_result(struct matching *work)
{
	const struct fl_match *match = work->match;
	const struct fl_factor *left = match->left.factor;

	for (size_t number = 0; number < left->tuples.count; number++) {
		load_tuple(work->row, &match->left, number);
		if (!(match->kind == FL_JOIN_INNER ? emit(work, left->weights[number])
						   : join_tuple(work, left->weights[number])))
			return FL_NEEDS_SQL;
		if (work->pairs >= PAIRS_BETWEEN_CLOCK_READINGS) {
			work->pairs = 0;
			if (fl_clock_seconds() > match->deadline)
				return FL_TIMED_OUT;
		}
	}
	return work->right_is_matched == NULL || emit_unmatched_right(work) ? FL_DONE
									    : FL_NEEDS_SQL;
}

static uint32_t largest_code(const struct fl_match *match, uint16_t place)
{
	const bool is_left = find_place(&match->left, place) < match->left.place_count;
	const struct fl_match_input *input = is_left ? &match->left : &match->right;
	const size_t at = find_place(input, place);

	assert(at < input->place_count);
	if (match->kind == FL_JOIN_FULL || (match->kind == FL_JOIN_LEFT && !is_left))
		return FL_NULL_CODE;
	return input->factor->largest[input->positions[at]];
}

enum fl_count_status fl_match_run(struct fl_cache *cache, const struct fl_match *match,
				  struct fl_factor **result)
{
	struct matching work = { .cache = cache, .match = match };
	uint32_t largest[FL_MAX_ARITY] = { 0 };
	enum fl_count_status status = FL_NEEDS_SQL;

	for (size_t i = 0; i < match->output_count; i++)
		largest[i] = largest_code(match, match->outputs[i]);
	work.result = fl_factor_create(cache, match->output_count, largest,
				       match->left.factor->tuples.count);
	if (match->kind == FL_JOIN_FULL)
		work.right_is_matched = fl_cache_allocate(cache, match->right.factor->tuples.count,
							  sizeof *work.right_is_matched);
	if (work.result != NULL && (match->kind != FL_JOIN_FULL || work.right_is_matched != NULL) &&
	    (match->kind == FL_JOIN_INNER || index_right_side(&work)))
		status = fill_result(&work);
	fl_cache_free(cache, work.right_is_matched);
	if (status != FL_DONE && work.result != NULL)
		work.result->entry.destroy(cache, &work.result->entry);
	*result = status == FL_DONE ? work.result : NULL;
	return status;
}
