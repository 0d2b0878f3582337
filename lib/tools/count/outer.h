/* The number of rows of a sub-plan that has an outer, semi or anti join. */
#ifndef FL_COUNT_OUTER_H
#define FL_COUNT_OUTER_H

#include "tools/count/term.h"

/* `rank` and `deadline` are as in struct fl_term. */
enum fl_count_status fl_outer_count(struct fl_bound_query *bound, uint64_t subplan,
				    const uint16_t *rank, double deadline, struct fl_weight *count,
				    struct fl_error *error);

#endif
