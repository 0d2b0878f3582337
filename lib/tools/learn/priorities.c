#include "tools/learn/priorities.h"

#include <math.h>

enum { REMEMBERED_EPOCHS = 5 };
static const double EVEN_SHARE = 0.5;

bool fl_priorities_open(struct fl_priorities *priorities, size_t count, struct fl_arena *arena,
			struct fl_error *error)
{
	*priorities = (struct fl_priorities){ .count = count,
					      .optimal = FL_ARENA_NEW(arena, double, count),
					      .costs = FL_ARENA_NEW(arena, double, count),
					      .history = FL_ARENA_NEW(arena, double,
								      count *REMEMBERED_EPOCHS),
					      .totals = FL_ARENA_NEW(arena, double, count) };
	return (priorities->optimal && priorities->costs && priorities->history &&
		priorities->totals) ||
	       fl_fail_memory(error);
}

void fl_priorities_update(struct fl_priorities *priorities)
{
	const size_t count = priorities->count, newest = priorities->epochs++ % REMEMBERED_EPOCHS;
	double total = 0;

	for (size_t i = 0; i < count; i++) {
		double *history = priorities->history + i * REMEMBERED_EPOCHS;
		const double excess =
			fmin(fmax(priorities->costs[i] - priorities->optimal[i], 0), 1e100);

		history[newest] = excess * excess;
		for (size_t epoch = 0; epoch < REMEMBERED_EPOCHS; epoch++)
			total += history[epoch];
		priorities->totals[i] = total;
	}
	for (size_t i = 0; i < count; i++) {
		const double even = (double)(i + 1) / (double)count;

		priorities->totals[i] =
			total > 0 ? EVEN_SHARE * even +
					    (1 - EVEN_SHARE) * priorities->totals[i] / total
				  : even;
	}
}
