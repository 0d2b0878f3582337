/* Cuts one block of memory into arrays. Cutting with no block measures the size that is needed. */
#ifndef FL_LOSS_SCRATCH_H
#define FL_LOSS_SCRATCH_H

#include <stddef.h>

#define FL_SCRATCH_ALIGNMENT 64

struct fl_scratch {
	unsigned char *block;
	size_t used;
};

/* The next `count` items of `size` bytes, uninitialised; NULL while measuring. */
static inline void *fl_scratch_cut(struct fl_scratch *scratch, size_t count, size_t size)
{
	void *array = scratch->block ? scratch->block + scratch->used : NULL;

	scratch->used += (count * size / FL_SCRATCH_ALIGNMENT + 1) * FL_SCRATCH_ALIGNMENT;
	return array;
}

#define FL_SCRATCH_CUT(scratch, array, count)                                                      \
	((array) = fl_scratch_cut(scratch, count, sizeof(*(array))))

#endif
