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
enum fl_count_status fl_eliminate(struct fl_cache *cache, struct fl_operand_factor *operands,
				  size_t count, double deadline, struct fl_weight *sum);

/* As fl_eliminate(), but the `kept` variables are not summed over and may be in one operand only.
 * On success the result, pinned, is operands[0]. */
enum fl_count_status fl_eliminate_all_but(struct fl_cache *cache,
					  struct fl_operand_factor *operands, size_t count,
					  uint64_t kept, double deadline);

/* The position of `variable` in the operand, where it is added last if it is new. */
uint8_t fl_operand_position(struct fl_operand_factor *operand, uint8_t variable);

/* Makes a variable of each class of `places`, in the order of their `rank`. The other arrays are by
 * place number, and `parents` holds the classes. Returns false if they are too many. */
bool fl_number_variables(const uint16_t *places, size_t place_count, const uint16_t *parents,
			 const uint16_t *rank, uint8_t *variable_of_class);

#endif
