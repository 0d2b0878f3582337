/* What the planner believes about each sub-plan. */
#ifndef FL_COUNT_ESTIMATES_H
#define FL_COUNT_ESTIMATES_H

#include "tools/count/bound_query.h"

/* Replaces each NaN in `rows` and `costs`, which run parallel to the query's sub-plans. With the
 * module that takes one planning pass where it can; otherwise one EXPLAIN a sub-plan. */
bool fl_estimates_fill(struct fl_bound_query *bound, bool has_module, long double *rows,
		       long double *costs, struct fl_error *error);

#endif
