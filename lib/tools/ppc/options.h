/* What ppc's command line asks for. */
#ifndef FL_PPC_OPTIONS_H
#define FL_PPC_OPTIONS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

enum { FL_PPC_MOST_REPEATS = 1000 };

struct fl_ppc_options {
	const char *conninfo;
	const char *truth;
	const char *const *estimates; /* none: every vector of the record */
	size_t estimate_count;
	const char *const *settings; /* NAME=VALUE */
	size_t setting_count;
	double unknown; /* what a null counts as; NaN: ten times its array's largest */
	bool plans;

	bool execute;
	size_t warmups;
	size_t repeats;
	double timeout; /* seconds a run; 0 sets none */

	/* Either writes text about the one estimate in place of records. */
	bool dot;
	bool sql;
};

#define FL_PPC_DEFAULTS                                                                            \
	{                                                                                          \
		.truth = "true", .unknown = NAN, .warmups = 1, .repeats = 3, .timeout = 60         \
	}

#endif
