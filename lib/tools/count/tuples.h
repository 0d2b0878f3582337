/* Sets of tuples of key codes, and indexes from such tuples to rows. */
#ifndef FL_COUNT_TUPLES_H
#define FL_COUNT_TUPLES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tools/count/cache.h"

#define FL_MAX_ARITY 16
#define FL_NO_TUPLE UINT32_MAX

/* Distinct tuples, numbered in order of arrival. */
struct fl_tuples {
	size_t arity;
	size_t count;
	size_t capacity;
	uint32_t *codes; /* count rows of arity codes */
	uint32_t *slots; /* a tuple's number plus one; NULL until the set is searchable */
	size_t slot_count;
	bool direct; /* a lone, small code is its own slot */
};

/* Rows grouped by some of their columns. */
struct fl_index {
	struct fl_tuples keys;
	uint32_t *starts; /* key k has rows[starts[k]] up to rows[starts[k + 1]], in their order */
	uint32_t *rows;
};

/* In all of these, false or FL_NO_TUPLE from a function that allocates means no room. */

bool fl_tuples_reserve(struct fl_cache *cache, struct fl_tuples *tuples, size_t capacity);

/* Prepares for fl_tuples_find() and fl_tuples_add(). No tuple's first code will exceed
 * `largest_code`, and about `expected` tuples may come. */
bool fl_tuples_make_searchable(struct fl_cache *cache, struct fl_tuples *tuples,
			       uint32_t largest_code, size_t expected);

/* Adds a tuple that is known to be absent, and returns its number. */
uint32_t fl_tuples_append(struct fl_cache *cache, struct fl_tuples *tuples, const uint32_t *tuple);

void fl_tuples_free(struct fl_cache *cache, struct fl_tuples *tuples);

/* The slot where `tuple` is, or would go, in a set that is not direct. */
static inline size_t fl_tuples_slot(const struct fl_tuples *tuples, const uint32_t *tuple)
{
	const size_t arity = tuples->arity;
	const size_t mask = tuples->slot_count - 1;
	uint64_t hash = 0;

	for (size_t i = 0; i < arity; i++)
		hash = (hash + tuple[i]) * UINT64_C(0x9e3779b97f4a7c15);
	hash = (hash ^ (hash >> 32)) * UINT64_C(0xd6e8feb86659fd93);
	for (size_t slot = (hash >> 32) & mask;; slot = (slot + 1) & mask) {
		if (tuples->slots[slot] == 0)
			return slot;

		const uint32_t *held = tuples->codes + (tuples->slots[slot] - 1) * arity;
		size_t same = 0;

		while (same < arity && held[same] == tuple[same])
			same++;
		if (same == arity)
			return slot;
	}
}

/* The number of `tuple`, or FL_NO_TUPLE. */
static inline uint32_t fl_tuples_find(const struct fl_tuples *tuples, const uint32_t *tuple)
{
	if (tuples->direct)
		return tuple[0] < tuples->slot_count ? tuples->slots[tuple[0]] - 1 : FL_NO_TUPLE;
	return tuples->slots[fl_tuples_slot(tuples, tuple)] - 1;
}

/* The number of `tuple`, which is added if absent. */
static inline uint32_t fl_tuples_add(struct fl_cache *cache, struct fl_tuples *tuples,
				     const uint32_t *tuple)
{
	const uint32_t number = fl_tuples_find(tuples, tuple);

	return number != FL_NO_TUPLE ? number : fl_tuples_append(cache, tuples, tuple);
}

/* Fills a zeroed `index` for `row_count` rows of `width` codes, keyed by the columns in the mask
 * `columns`, lowest first. Free it even on failure. */
bool fl_index_build(struct fl_cache *cache, struct fl_index *index, const uint32_t *codes,
		    size_t row_count, size_t width, uint32_t columns);

void fl_index_free(struct fl_cache *cache, struct fl_index *index);

#endif
