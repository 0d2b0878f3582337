/* Running one query with the extension off and on.
 *
 * Each side is first run under EXPLAIN ANALYZE, which warms the cache and gives the plan with its
 * actual rows. The timed runs are plain ones, clocked from the client: EXPLAIN ANALYZE slows a
 * nested loop more than other joins, and would flatter whichever side has fewer. */
#ifndef FL_COMPARE_MEASURE_H
#define FL_COMPARE_MEASURE_H

#include <jansson.h>

#include "filter/db/connection.h"
#include "filter/record/params.h"
#include "tools/compare/digest.h"
#include "tools/compare/timing.h"

struct fl_compared_query {
	const char *sql; /* has passed the guard */
	struct fl_params params;
	const char *role;   /* to run as, or NULL */
	enum fl_side first; /* the side that starts; they then take turns */
	double timeout;	    /* of one run, in seconds; 0 for none */
	double deadline;    /* on fl_clock_seconds(), or INFINITY */
};

struct fl_side_runs {
	json_t *plan; /* without actual rows if that run timed out */

	bool timed_out; /* its time is the limit, and it is not run again */
	bool has_digest;
	bool rows_vary; /* between its own runs */
	struct fl_digest digest;
};

struct fl_compared_runs {
	struct fl_side_runs sides[FL_SIDES];
	struct fl_timing timing; /* has no rounds if the deadline came first */
	int64_t query_id;	 /* 0 if unknown */
};

/* `db` must hold a transaction, so that every run sees the same data. `runs` starts out zeroed;
 * free it whether or not this succeeds. */
bool fl_compare_query(struct fl_db *db, const struct fl_compared_query *query,
		      struct fl_compared_runs *runs, struct fl_error *error);

void fl_compared_runs_free(struct fl_compared_runs *runs);

#endif
