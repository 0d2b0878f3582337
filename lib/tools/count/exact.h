/* Exact counts of sub-plans, worked out in memory without running their joins. */
#ifndef FL_COUNT_EXACT_H
#define FL_COUNT_EXACT_H

#include "tools/count/term.h"

struct fl_exact_counter {
	struct fl_bound_query *bound;
	uint16_t rank[FL_MAX_PLACES];
	struct fl_condition *chosen; /* room for the conditions of one term */
};

/* The counter lives in the query's arena. */
bool fl_exact_counter_init(struct fl_exact_counter *counter, struct fl_bound_query *bound,
			   struct fl_error *error);

/* `*count` is exact up to 2^63 - 1, and rounded to a double beyond. */
enum fl_count_status fl_exact_count(struct fl_exact_counter *counter, uint64_t subplan,
				    long double *count, struct fl_error *error);

#endif
