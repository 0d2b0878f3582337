/* Disjoint sets (union-find) of items numbered from 0, in an array that the caller owns.
 *
 * Each item points to a lower-numbered item of its set, or to itself if it is the lowest. That one,
 * the root, names the set. After merging 1 with 3 and 3 with 4, five items have the parents
 * {0, 1, 2, 1, 1}, and the root of 4 is 1. */
#ifndef FL_BASE_DISJOINT_H
#define FL_BASE_DISJOINT_H

#include <stdbool.h>
#include <stdint.h>

static inline uint16_t fl_disjoint_root(const uint16_t *parents, uint16_t item)
{
	while (parents[item] != item)
		item = parents[item];
	return item;
}

/* Returns false if the two were in one set already. */
static inline bool fl_disjoint_merge(uint16_t *parents, uint16_t one, uint16_t other)
{
	const uint16_t left = fl_disjoint_root(parents, one);
	const uint16_t right = fl_disjoint_root(parents, other);

	parents[left < right ? right : left] = left < right ? left : right;
	return left != right;
}

#endif
