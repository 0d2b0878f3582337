/* What the command line of flowloss asks for. */
#ifndef FL_SCORE_OPTIONS_H
#define FL_SCORE_OPTIONS_H

#include <math.h>

#include "loss/cost.h"

enum { FL_MOST_SWEPT = 2 };

struct fl_score_options {
	const char *truth;
	const char *against;	      /* P-Error's other side; NULL for the truth */
	const char *const *estimates; /* with none, every vector is scored */
	size_t estimate_count;
	enum fl_cost cost;
	double lambda;
	double unknown; /* what a null counts as; NaN for ten times its array's largest */
	bool gradient, plans, flows;
	bool dot;
	const char *const *swept; /* names of sub-plans */
	size_t swept_count;
	size_t steps; /* each way from the middle of a sweep */
};

#define FL_SCORE_DEFAULTS                                                                          \
	{                                                                                          \
		.truth = "true", .cost = FL_INDEX_COST, .lambda = FL_DEFAULT_LAMBDA,               \
		.unknown = NAN, .steps = 10                                                        \
	}

#endif
