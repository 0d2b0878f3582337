#include "tools/count/factor.h"

#include <assert.h>
#include <string.h>

#include "core/base/clock.h"
#include "core/base/set.h"

#define PAIRS_BETWEEN_CLOCK_READINGS ((size_t)1 << 18)

struct fl_factor_index {
	struct fl_factor_index *next;
	uint32_t positions;
	struct fl_index index;
};

/* The cache's keys. They have no padding, and differ in length. */
struct grouping_recipe {
	uint64_t source;
	struct fl_grouping grouping;
	uint32_t source_is_factor; /* scans and factors are numbered apart */
};

/* Rows to be grouped: a scan's, or the tuples of a factor. */
struct rows {
	const uint32_t *codes;
	size_t width, count;
	const struct fl_weight *weights; /* NULL if each is 1 */
};

struct product_recipe {
	uint64_t left, right;
	struct fl_pairing pairing;
};

/* A multiplication under way: each tuple of `outer` is looked up in `inner`. */
struct multiplication {
	struct fl_factor *outer, *inner, *product;
	const struct fl_index *index; /* NULL if the key is the whole inner tuple */
	size_t key_arity;
	uint8_t key_from[FL_MAX_ARITY]; /* outer positions, in the order of the inner ones */
	uint8_t product_from[FL_MAX_ARITY];
	uint32_t from_inner; /* the product's positions that come from `inner` */
};

static void destroy_factor(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	struct fl_factor *factor = (struct fl_factor *)entry;

	for (struct fl_factor_index *index = factor->indexes, *next; index != NULL; index = next) {
		next = index->next;
		fl_index_free(cache, &index->index);
		fl_cache_free(cache, index);
	}
	fl_tuples_free(cache, &factor->tuples);
	fl_cache_free(cache, factor->weights);
	fl_cache_free(cache, factor);
}

static struct fl_factor *new_factor(struct fl_cache *cache, uint64_t lifetime)
{
	struct fl_factor *factor = fl_cache_allocate(cache, 1, sizeof *factor);

	if (factor != NULL)
		factor->entry =
			(struct fl_cache_entry){ .destroy = destroy_factor, .lifetime = lifetime };
	return factor;
}

static bool grow_weights(struct fl_cache *cache, struct fl_factor *factor)
{
	struct fl_weight *weights =
		fl_cache_resize(cache, factor->weights, factor->tuples.capacity, sizeof *weights);

	if (weights == NULL)
		return false;
	factor->weights = weights;
	factor->weight_capacity = factor->tuples.capacity;
	return true;
}

/* Adds `weight` to that of `tuple`. Unless the factor is searchable, the tuple must be new. */
static inline bool accumulate(struct fl_cache *cache, struct fl_factor *factor,
			      const uint32_t *tuple, struct fl_weight weight)
{
	uint32_t number =
		factor->tuples.slots != NULL ? fl_tuples_find(&factor->tuples, tuple) : FL_NO_TUPLE;

	if (number != FL_NO_TUPLE) {
		factor->weights[number] = fl_weight_sum(factor->weights[number], weight);
		return true;
	}
	number = fl_tuples_append(cache, &factor->tuples, tuple);
	if (number == FL_NO_TUPLE ||
	    (number >= factor->weight_capacity && !grow_weights(cache, factor)))
		return false;
	factor->weights[number] = weight;
	return true;
}

/* Fills `tuple` from `row`, unless the grouping leaves the row out. */
static bool group_row(const struct fl_grouping *grouping, const uint32_t *row, size_t width,
		      uint32_t *tuple)
{
	size_t filled = 0;

	for (size_t column = 0; column < width; column++) {
		const uint8_t position = grouping->position[column];

		if (row[column] == FL_NULL_CODE && fl_set_has(grouping->not_null, column))
			return false;
		if (position == filled)
			tuple[filled++] = row[column];
		else if (position < filled && tuple[position] != row[column])
			return false;
	}
	return true;
}

static bool count_rows(struct fl_cache *cache, struct fl_factor *factor, const struct rows *rows,
		       const struct fl_grouping *grouping)
{
	uint32_t tuple[FL_MAX_ARITY] = { 0 };

	for (size_t column = 0; column < rows->width; column++)
		if (grouping->position[column] == factor->tuples.arity)
			factor->tuples.arity++;
	for (size_t row = 0; row < rows->count; row++)
		if (group_row(grouping, rows->codes + row * rows->width, rows->width, tuple))
			for (size_t i = 0; i < factor->tuples.arity; i++)
				if (tuple[i] > factor->largest[i])
					factor->largest[i] = tuple[i];
	if (!fl_tuples_make_searchable(cache, &factor->tuples, factor->largest[0], rows->count))
		return false;
	for (size_t row = 0; row < rows->count; row++)
		if (group_row(grouping, rows->codes + row * rows->width, rows->width, tuple) &&
		    !accumulate(cache, factor, tuple,
				rows->weights != NULL ? rows->weights[row] : fl_weight_of(1)))
			return false;
	return true;
}

static struct fl_factor *group_rows(struct fl_cache *cache, const struct grouping_recipe *recipe,
				    const struct rows *rows, uint64_t lifetime)
{
	struct fl_factor *factor = (struct fl_factor *)fl_cache_find(cache, recipe, sizeof *recipe);

	if (factor != NULL)
		return factor;
	factor = new_factor(cache, lifetime);
	if (factor == NULL)
		return NULL;
	if (!count_rows(cache, factor, rows, &recipe->grouping)) {
		destroy_factor(cache, &factor->entry);
		return NULL;
	}
	return (struct fl_factor *)fl_cache_insert(cache, recipe, sizeof *recipe, &factor->entry);
}

struct fl_factor *fl_factor_of_scan(struct fl_cache *cache, const struct fl_scan *scan,
				    const struct fl_grouping *grouping)
{
	/* Most filters come once. One that outlasts a few queries keeps being renewed. */
	return group_rows(cache, &(struct grouping_recipe){ scan->entry.serial, *grouping, false },
			  &(struct rows){ scan->codes, scan->width, scan->row_count, NULL },
			  FL_CACHE_ACROSS_QUERIES / 8);
}

struct fl_factor *fl_factor_regroup(struct fl_cache *cache, const struct fl_factor *factor,
				    const struct fl_grouping *grouping)
{
	const struct fl_tuples *tuples = &factor->tuples;

	return group_rows(
		cache, &(struct grouping_recipe){ factor->entry.serial, *grouping, true },
		&(struct rows){ tuples->codes, tuples->arity, tuples->count, factor->weights }, 0);
}

struct fl_factor *fl_factor_create(struct fl_cache *cache, size_t arity, const uint32_t *largest,
				   size_t expected)
{
	struct fl_factor *factor = new_factor(cache, 0);

	if (factor == NULL)
		return NULL;
	factor->tuples.arity = arity;
	memcpy(factor->largest, largest, arity * sizeof *largest);
	if (fl_tuples_make_searchable(cache, &factor->tuples, factor->largest[0], expected))
		return factor;
	destroy_factor(cache, &factor->entry);
	return NULL;
}

bool fl_factor_add(struct fl_cache *cache, struct fl_factor *factor, const uint32_t *tuple,
		   struct fl_weight weight)
{
	assert(factor->tuples.arity == 0 || tuple[0] <= factor->largest[0]);
	return accumulate(cache, factor, tuple, weight);
}

const struct fl_index *fl_factor_index(struct fl_cache *cache, struct fl_factor *factor,
				       uint32_t positions)
{
	struct fl_factor_index *index = factor->indexes;

	while (index != NULL && index->positions != positions)
		index = index->next;
	if (index != NULL)
		return &index->index;
	index = fl_cache_allocate(cache, 1, sizeof *index);
	if (index == NULL)
		return NULL;
	if (!fl_index_build(cache, &index->index, factor->tuples.codes, factor->tuples.count,
			    factor->tuples.arity, positions)) {
		fl_index_free(cache, &index->index);
		fl_cache_free(cache, index);
		return NULL;
	}
	index->positions = positions;
	index->next = factor->indexes;
	factor->indexes = index;
	return &index->index;
}

size_t fl_factor_distinct(struct fl_cache *cache, struct fl_factor *factor, uint32_t positions)
{
	if (positions == fl_set_all(factor->tuples.arity))
		return factor->tuples.count;

	const struct fl_index *index = fl_factor_index(cache, factor, positions);

	return index != NULL ? index->keys.count : 0;
}

/* Looking up in a much larger factor pays once its index is reused, as it mostly is. */
static bool should_look_up_in_left(const struct fl_factor *left, const struct fl_factor *right,
				   size_t shared)
{
	if (left->tuples.count > 4 * right->tuples.count)
		return true;
	if (right->tuples.count > 4 * left->tuples.count)
		return false;
	if ((left->tuples.arity == shared) != (right->tuples.arity == shared))
		return left->tuples.arity == shared;
	return left->tuples.count > right->tuples.count;
}

static void keep_positions(struct multiplication *work, const struct fl_factor *source,
			   uint32_t kept, bool is_inner)
{
	struct fl_factor *product = work->product;

	FL_SET_FOREACH(position, kept) {
		work->from_inner |= (uint32_t)is_inner << product->tuples.arity;
		work->product_from[product->tuples.arity] = (uint8_t)position;
		product->largest[product->tuples.arity++] = source->largest[position];
	}
}

static bool prepare(struct fl_cache *cache, struct multiplication *work, struct fl_factor *left,
		    struct fl_factor *right, const struct fl_pairing *pairing)
{
	uint8_t right_position[FL_MAX_ARITY] = { 0 };
	uint32_t shared_left = 0, shared_right = 0;

	for (size_t position = 0; position < right->tuples.arity; position++) {
		if (pairing->left_position[position] == FL_NO_POSITION)
			continue;
		right_position[pairing->left_position[position]] = (uint8_t)position;
		shared_left |= UINT32_C(1) << pairing->left_position[position];
		shared_right |= UINT32_C(1) << position;
	}

	const bool in_left = should_look_up_in_left(left, right, fl_set_size(shared_left));
	const uint32_t key = in_left ? shared_left : shared_right;
	struct fl_factor *inner = in_left ? left : right;

	work->inner = inner;
	work->outer = in_left ? right : left;
	FL_SET_FOREACH(position, key)
		work->key_from[work->key_arity++] =
			in_left ? right_position[position] : pairing->left_position[position];
	keep_positions(work, left, pairing->kept_left, in_left);
	keep_positions(work, right, pairing->kept_right, !in_left);

	/* Unless some variable is summed over, no two pairs give the same tuple. */
	struct fl_tuples *tuples = &work->product->tuples;

	if (tuples->arity < left->tuples.arity + right->tuples.arity - work->key_arity &&
	    !fl_tuples_make_searchable(cache, tuples, work->product->largest[0],
				       work->outer->tuples.count))
		return false;
	if (work->key_arity == inner->tuples.arity)
		return fl_tuples_make_searchable(cache, &inner->tuples, inner->largest[0],
						 inner->tuples.count);
	work->index = fl_factor_index(cache, inner, key);
	return work->index != NULL;
}

static inline bool add_pair(struct fl_cache *cache, const struct multiplication *work,
			    const uint32_t *outer_tuple, uint32_t match, struct fl_weight weight)
{
	struct fl_factor *product = work->product;
	const uint32_t *inner_tuple = work->inner->tuples.codes + match * work->inner->tuples.arity;
	uint32_t tuple[FL_MAX_ARITY];

	if (product->tuples.arity == 0 && product->tuples.count == 1) {
		product->weights[0] = fl_weight_sum(product->weights[0], weight);
		return true;
	}
	tuple[0] = 0;
	for (size_t i = 0; i < product->tuples.arity; i++)
		tuple[i] = (work->from_inner >> i & 1 ? inner_tuple
						      : outer_tuple)[work->product_from[i]];
	return accumulate(cache, product, tuple, weight);
}

static enum fl_count_status add_all_pairs(struct fl_cache *cache, const struct multiplication *work,
					  double deadline)
{
	const struct fl_factor *outer = work->outer, *inner = work->inner;
	const struct fl_index *index = work->index;
	const struct fl_tuples *keys = index != NULL ? &index->keys : &inner->tuples;
	uint32_t key[FL_MAX_ARITY] = { 0 };
	size_t pairs = 0;

	for (size_t number = 0; number < outer->tuples.count; number++) {
		const uint32_t *tuple = outer->tuples.codes + number * outer->tuples.arity;

		for (size_t i = 0; i < work->key_arity; i++)
			key[i] = tuple[work->key_from[i]];

		const uint32_t found = fl_tuples_find(keys, key);

		if (found == FL_NO_TUPLE)
			continue;

		const uint32_t start = index != NULL ? index->starts[found] : found;
		const uint32_t end = index != NULL ? index->starts[found + 1] : found + 1;

		for (uint32_t at = start; at < end; at++) {
			const uint32_t match = index != NULL ? index->rows[at] : at;

			if (!add_pair(cache, work, tuple, match,
				      fl_weight_product(outer->weights[number],
							inner->weights[match])))
				return FL_NEEDS_SQL;
		}
		pairs += end - start;
		if (pairs >= PAIRS_BETWEEN_CLOCK_READINGS) {
			pairs = 0;
			if (fl_clock_seconds() > deadline)
				return FL_TIMED_OUT;
		}
	}
	return FL_DONE;
}

enum fl_count_status fl_factor_multiply(struct fl_cache *cache, struct fl_factor *left,
					struct fl_factor *right, const struct fl_pairing *pairing,
					double deadline, struct fl_factor **product)
{
	const struct product_recipe recipe = { left->entry.serial, right->entry.serial, *pairing };

	*product = (struct fl_factor *)fl_cache_find(cache, &recipe, sizeof recipe);
	if (*product != NULL)
		return FL_DONE;
	if (fl_set_size(pairing->kept_left) + fl_set_size(pairing->kept_right) > FL_MAX_ARITY)
		return FL_NEEDS_SQL;

	struct multiplication work = { .product = new_factor(cache, 0) };

	if (work.product == NULL)
		return FL_NEEDS_SQL;

	const enum fl_count_status status = prepare(cache, &work, left, right, pairing)
						    ? add_all_pairs(cache, &work, deadline)
						    : FL_NEEDS_SQL;

	if (status != FL_DONE) {
		destroy_factor(cache, &work.product->entry);
		return status;
	}
	*product = (struct fl_factor *)fl_cache_insert(cache, &recipe, sizeof recipe,
						       &work.product->entry);
	return *product != NULL ? FL_DONE : FL_NEEDS_SQL;
}
