/* wanderjoin: sub-plan sizes estimated from random walks over the filtered tables. */
#ifndef FL_COUNT_WANDER_H
#define FL_COUNT_WANDER_H

#include "tools/count/session.h"

#define FL_DEFAULT_WALKS 4000
#define FL_DEFAULT_WALKS_FOR_TARGET 1000000

struct fl_wander_options {
	struct fl_session_options session;
	size_t walks; /* for each sub-plan, or the most if there is a target; 0: the default */
	double target_error; /* half the interval over the estimate; 0 for none */
	uint64_t seed;
};

/* Runs `filter`, whose command line has been read, and returns the exit status. */
int fl_wander_run(struct fl_filter *filter, const struct fl_wander_options *options);

#endif
