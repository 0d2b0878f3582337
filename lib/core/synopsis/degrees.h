/* Counts the degrees of values: how many rows each has in each of some keys that are joined with
 * each other. Memory is bounded. When it is full the rarest values are forgotten, so the counts of
 * frequent values stay nearly exact. */
#ifndef FL_SYNOPSIS_DEGREES_H
#define FL_SYNOPSIS_DEGREES_H

#include "core/synopsis/distinct.h"
#include "core/synopsis/synopsis.h"

/* Further keys must share these counters. */
enum { FL_MAX_DEGREES = 12 };

struct fl_degree_entry {
	int64_t value;
	uint32_t total; /* 0 in a free slot */
	uint32_t counts[];
};

struct fl_degrees {
	const struct fl_allocator *allocator;
	size_t width; /* counters for each value */
	size_t stride, capacity, max_capacity, count;
	char *slots;
	bool forgot;
	int64_t least, most;
	double rows[FL_MAX_DEGREES];
	struct fl_distinct distinct;
};

void fl_degrees_start(struct fl_degrees *degrees, size_t width, size_t max_bytes,
		      const struct fl_allocator *allocator);

/* Counts one row for each of `values`. */
void fl_degrees_add(struct fl_degrees *degrees, size_t counter, const int64_t *values,
		    size_t count);

/* `slot` is below `capacity`. */
static inline struct fl_degree_entry *fl_degrees_slot(const struct fl_degrees *degrees, size_t slot)
{
	return (struct fl_degree_entry *)(degrees->slots + slot * degrees->stride);
}

#endif
