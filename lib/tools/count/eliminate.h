/* The sum, over all values of the join variables, of a product of factors. */
#ifndef FL_COUNT_ELIMINATE_H
#define FL_COUNT_ELIMINATE_H

#include "tools/count/factor.h"

#define FL_MAX_VARIABLES 64

/* A pinned factor, and the variable at each of its positions. */
struct fl_operand_factor {
	struct fl_factor *factor;
	uint8_t variables[FL_MAX_ARITY];
	uint64_t scope; /* the same variables as a set */
};

/* Works out the sum, using up and unpinning the operands. Every variable must be in two or more.
 * Where there is a choice, lower variables go first; callers that number them alike share more. */
enum fl_outcome fl_eliminate(struct fl_cache *cache, struct fl_operand_factor *operands,
			     size_t count, double deadline, struct fl_weight *sum);

#endif
