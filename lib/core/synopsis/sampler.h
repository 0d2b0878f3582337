/* Draws a weighted sample in one pass: priority sampling (Duffield et al., 2007).
 *
 * A row's priority is its chance divided by a uniform random number, and the rows of highest
 * priority are kept. A row with ten times the usual chance is kept ten times as often, and stands
 * for a tenth as many rows. One whose chance is high enough is always kept, and stands for itself
 * alone. So the few rows that make most of a join are known exactly. */
#ifndef FL_SYNOPSIS_SAMPLER_H
#define FL_SYNOPSIS_SAMPLER_H

#include "core/base/random.h"
#include "core/synopsis/synopsis.h"

struct fl_sampled_row {
	uint32_t source;
	uint64_t place; /* in its source */
	double chance, priority;
};

struct fl_sampler {
	struct fl_sampled_row *rows; /* a heap, with the lowest priority first */
	size_t count, size;
	double threshold; /* the highest priority that was turned away */
	double offered;
	struct fl_random random;
};

void fl_sampler_start(struct fl_sampler *sampler, size_t size, struct fl_random random,
		      const struct fl_allocator *allocator);

/* `chance` is above 0, on any scale. */
void fl_sampler_offer(struct fl_sampler *sampler, uint32_t source, uint64_t place, double chance);

/* Sorts the kept rows by source and place, and fills their `weights`, which add up to the number
 * of rows offered. */
void fl_sampler_finish(struct fl_sampler *sampler, float *weights);

#endif
