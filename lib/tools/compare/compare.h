/* ceb-compare: each query's time with the extension off and on. */
#ifndef FL_COMPARE_COMPARE_H
#define FL_COMPARE_COMPARE_H

#include "filter/record/filter.h"

struct fl_compare_options {
	const char *conninfo;
	const char *model_path;	     /* or NULL */
	const char *const *settings; /* each NAME=VALUE */
	size_t setting_count;
	double timeout; /* of one run, in seconds; 0 for none */
	double budget;	/* for all queries, in seconds; may be INFINITY */
};

/* `filter` gives the name and the inputs. Returns the exit status. */
int fl_compare_run(struct fl_filter filter, const struct fl_compare_options *options);

#endif
