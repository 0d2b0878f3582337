/* The number of rows that meet a conjunction of EQUAL, PRESENT and LISTED conditions. */
#ifndef FL_COUNT_TERM_H
#define FL_COUNT_TERM_H

#include "tools/count/bound_query.h"
#include "tools/count/weight.h"

struct fl_term {
	uint64_t tables;
	struct fl_condition *conditions;
	size_t condition_count;
	const uint16_t *rank; /* by place; variables of lower rank are summed over first */
	double deadline;
};

enum fl_count_status fl_term_count(struct fl_bound_query *bound, const struct fl_term *term,
				   struct fl_weight *count, struct fl_error *error);

#endif
