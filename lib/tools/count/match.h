/* One outer, semi or anti join of two factors. Unlike a product of factors, it has to know which
 * tuples find no partner. */
#ifndef FL_COUNT_MATCH_H
#define FL_COUNT_MATCH_H

#include "tools/count/conditions.h"
#include "tools/count/factor.h"

#define FL_MAX_INPUT_PLACES (2 * FL_MAX_ARITY)

/* A factor whose positions hold the codes of some places. One position may serve several. */
struct fl_match_input {
	struct fl_factor *factor;
	size_t place_count;
	uint16_t places[FL_MAX_INPUT_PLACES];
	uint8_t positions[FL_MAX_INPUT_PLACES];
	uint32_t absent[FL_MAX_INPUT_PLACES]; /* each code in a row that an outer join makes up */
};

struct fl_condition_list {
	const struct fl_condition **items;
	size_t count;
};

struct fl_match {
	enum fl_join_kind kind; /* FL_JOIN_INNER for `left` alone, to be filtered */
	struct fl_match_input left, right;
	struct fl_condition_list on, where;
	const struct fl_conditions *conditions;
	const struct fl_tuples *const *truth_tables; /* those that the conditions use */
	size_t output_count;
	uint16_t outputs[FL_MAX_ARITY]; /* the place at each position of the result */
	double deadline;
};

/* Sets `*result` to a new factor, which is not yet in the cache. */
enum fl_count_status fl_match_run(struct fl_cache *cache, const struct fl_match *match,
				  struct fl_factor **result);

#endif
