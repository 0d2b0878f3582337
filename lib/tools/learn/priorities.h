/* Prioritized Q-Error: queries are drawn by how much their plans cost beyond the optimum. */
#ifndef FL_LEARN_PRIORITIES_H
#define FL_LEARN_PRIORITIES_H

#include "core/base/arena.h"

/* Arrays are by training query. */
struct fl_priorities {
	size_t count, epochs;
	double *optimal, *costs; /* the caller fills these */
	double *history;
	double *totals; /* running totals of the chances; valid after the first update */
};

bool fl_priorities_open(struct fl_priorities *priorities, size_t count, struct fl_arena *arena,
			struct fl_error *error);

/* Takes in an epoch's costs. A query's priority is its squared excess cost, averaged over the last
 * five epochs. As a floor, half of the draws are spread evenly. */
void fl_priorities_update(struct fl_priorities *priorities);

#endif
