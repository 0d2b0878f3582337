/* The ordered worker pool: take items one at a time, work on them in parallel, and finish them
 * one at a time in the order they were taken. */
#ifndef FL_SYSTEM_POOL_H
#define FL_SYSTEM_POOL_H

#include <stddef.h>

#include "core/base/error.h"

struct fl_pool {
	size_t workers;
	size_t slots; /* items in hand at once, at least `workers`; item i uses slot i % slots */
	void *context;
	bool (*take)(void *context, size_t item); /* false: there are no more */
	void (*work)(void *context, size_t item, size_t worker);
	bool (*finish)(void *context, size_t item); /* false: stop, and finish no later item */
};

/* Returns when every worker has ended; fails only if no thread could start. */
bool fl_pool_run(const struct fl_pool *pool, struct fl_error *error);

/* The cores that this process may use, by its affinity and its control group's quota. */
size_t fl_pool_usable_cores(void);

#endif
