/* Factors: sparse tables from values of some join variables to a number of rows. They are
 * memoised by how they were made, so sub-plans that begin alike share the work. The functions
 * return a factor pinned in the cache, which belongs to one thread. */
#ifndef FL_COUNT_FACTOR_H
#define FL_COUNT_FACTOR_H

#include "tools/count/scan.h"
#include "tools/count/weight.h"

#define FL_NO_POSITION UINT8_MAX

struct fl_factor {
	struct fl_cache_entry entry;
	struct fl_tuples tuples;
	struct fl_weight *weights; /* by tuple */
	size_t weight_capacity;
	uint32_t largest[FL_MAX_ARITY]; /* no code at a position is larger */
	struct fl_factor_index *indexes;
};

/* How a scan's rows are counted into a factor. */
struct fl_grouping {
	/* Each column's position in the factor, numbered in order of first use, or FL_NO_POSITION.
	 * A row counts only if the columns that share a position are equal... */
	uint8_t position[FL_MAX_ARITY];
	uint32_t not_null; /* ...and none of these columns is NULL. */
};

/* How two factors are multiplied. The product has the kept positions of the left factor, then
 * those of the right; all others are summed over. */
struct fl_pairing {
	uint8_t left_position[FL_MAX_ARITY]; /* of each right position, or FL_NO_POSITION */
	uint32_t kept_left;
	uint32_t kept_right; /* only positions that the left factor lacks */
};

/* Returns NULL if there is no room. */
struct fl_factor *fl_factor_of_scan(struct fl_cache *cache, const struct fl_scan *scan,
				    const struct fl_grouping *grouping);

/* The same for the tuples of a factor, whose positions stand for a scan's columns. */
struct fl_factor *fl_factor_regroup(struct fl_cache *cache, const struct fl_factor *factor,
				    const struct fl_grouping *grouping);

/* An empty factor for about `expected` tuples, or NULL. The caller fills it, and then inserts it in
 * the cache or destroys it. */
struct fl_factor *fl_factor_create(struct fl_cache *cache, size_t arity, const uint32_t *largest,
				   size_t expected);

/* Adds `weight` to that of `tuple`. Returns false if there is no room. */
bool fl_factor_add(struct fl_cache *cache, struct fl_factor *factor, const uint32_t *tuple,
		   struct fl_weight weight);

/* The factor's tuples by some of their positions, or NULL. It lasts as long as the factor. */
const struct fl_index *fl_factor_index(struct fl_cache *cache, struct fl_factor *factor,
				       uint32_t positions);

/* `deadline` is on fl_clock_seconds(). */
enum fl_count_status fl_factor_multiply(struct fl_cache *cache, struct fl_factor *left,
					struct fl_factor *right, const struct fl_pairing *pairing,
					double deadline, struct fl_factor **product);

/* How many distinct values the `positions` take; 0 if there is no room to find out. */
size_t fl_factor_distinct(struct fl_cache *cache, struct fl_factor *factor, uint32_t positions);

#endif
