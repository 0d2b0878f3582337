/* Deciding from repeated runs whether one side is faster.
 *
 * A round runs the query once on each side, so both see the same load on the machine. The rounds
 * are compared as pairs: a winner needs Student's t-test on the logarithms of their ratios, and a
 * difference that is large enough to matter. */
#ifndef FL_COMPARE_TIMING_H
#define FL_COMPARE_TIMING_H

#include <stdbool.h>
#include <stddef.h>

#include "filter/record/comparison.h"

enum { FL_MAX_ROUNDS = 20 };

struct fl_timing {
	bool same_plan;
	double planning_ms[FL_SIDES];
	/* A first run warms the cache. It can speak against a winner, but is in no median. */
	double warm_up_ms[FL_SIDES];
	double ms[FL_SIDES][FL_MAX_ROUNDS];
	size_t rounds;
};

/* Whether the difference is clear or plainly noise, or more rounds would take too long. */
bool fl_timing_is_settled(const struct fl_timing *timing);

/* These need a round or more. */
enum fl_verdict fl_timing_verdict(const struct fl_timing *timing);
double fl_timing_median(const struct fl_timing *timing, enum fl_side side);

/* Twice the standard error of the difference between the sides, in ms. */
double fl_timing_noise(const struct fl_timing *timing);

/* Sorts the values. */
double fl_median(double *values, size_t count);

#endif
