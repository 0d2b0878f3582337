/* Queries to their tables, joins and sub-plans. */
#ifndef FL_PLANGRAPH_PLANGRAPH_H
#define FL_PLANGRAPH_PLANGRAPH_H

#include "filter/record/filter.h"

struct fl_plangraph_options {
	const char *conninfo; /* NULL: a database only if libpq's environment names one */
	size_t max_subplans;
	bool as_written;
	bool server;
	bool dot;
};

/* The planner takes far longer over a sub-plan than we do. */
enum { FL_DEFAULT_MAX_SUBPLANS = 250000, FL_DEFAULT_MAX_SUBPLANS_ON_SERVER = 25000 };

/* Runs the filter over the records, SQL files and folders of `filter->paths`. Returns the exit
 * status. */
int fl_plangraph_run(struct fl_filter *filter, const struct fl_plangraph_options *options);

#endif
