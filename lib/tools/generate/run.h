/* ceb-gen: from templates to records. */
#ifndef FL_GENERATE_RUN_H
#define FL_GENERATE_RUN_H

#include <stdint.h>

#include "filter/record/filter.h"

struct fl_gen_options {
	const char *conninfo;
	size_t count; /* of queries a template */
	uint64_t seed;
	double timeout; /* seconds a statement; 0 for no limit */
	bool non_empty;
	bool check; /* only report the templates' mistakes */
};

#define FL_GEN_DEFAULTS                                                                            \
	{                                                                                          \
		.count = 10, .seed = 1, .timeout = 600                                             \
	}

/* The filter's paths name the templates. Returns the exit status. */
int fl_gen_run(struct fl_filter filter, struct fl_gen_options options);

#endif
