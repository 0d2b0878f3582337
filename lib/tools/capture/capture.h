/* ceb-capture: the queries of server logs, or of pg_stat_statements, as records. */
#ifndef FL_CAPTURE_CAPTURE_H
#define FL_CAPTURE_CAPTURE_H

#include <stdint.h>

#include "filter/record/filter.h"

struct fl_capture_options {
	bool stat_statements; /* read pg_stat_statements, not logs */
	const char *conninfo;
	const char *database, *encoding; /* as in struct fl_log_source */
	size_t samples;			 /* as in struct fl_workload */
	uint64_t seed;
};

/* `filter` gives the name and the logs. Returns the exit status. */
int fl_capture_run(const struct fl_filter *filter, const struct fl_capture_options *options);

#endif
