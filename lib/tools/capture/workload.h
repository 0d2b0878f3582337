/* The queries of a log, grouped into templates, in memory that does not grow with the log.
 *
 * A template counts all of its calls, but keeps only a few of its distinct queries. Each call draws
 * a random priority, a query has the lowest of its calls', and the queries with the lowest are
 * kept. That samples in proportion to calls: a query that makes up half of a template's calls is
 * almost sure to be kept, however many others there are. */
#ifndef FL_CAPTURE_WORKLOAD_H
#define FL_CAPTURE_WORKLOAD_H

#include "tools/capture/skipped.h"

struct fl_call_counts {
	uint64_t calls[FL_MENTIONS];
	uint64_t timed_calls;
	double total_ms; /* of those */
};

struct fl_captured_query {
	uint64_t hash, priority;
	char *sql;
	char *params; /* a JSON array, or NULL */
	bool missing_params;
	int64_t query_id;	      /* 0 if unknown */
	struct fl_call_counts counts; /* since it was kept */
	uint64_t calls;		      /* that it stands for; set by fl_workload_finish() */
	const char *path;
	size_t line;
};

struct fl_captured_template {
	uint64_t hash;
	struct fl_call_counts counts;
	struct fl_captured_query *queries;
	size_t query_count;
};

/* To start, set the first two members and zero the rest. */
struct fl_workload {
	size_t samples; /* the most queries that a template keeps */
	uint64_t seed;
	struct fl_skipped skipped;
	struct fl_captured_template *templates;
	size_t template_count;
	struct fl_map numbers; /* of the templates, by their hashes */
	size_t bytes;	       /* held by the templates */
};

/* Fails only if memory runs out. The call's `path` must outlive the workload. */
bool fl_workload_add(struct fl_workload *workload, const struct fl_call *call,
		     struct fl_error *error);

/* Drops the queries that do more than read, shares each template's calls among its queries, and
 * puts the templates in order, the most time-consuming first. Nothing may be added afterwards. */
void fl_workload_finish(struct fl_workload *workload);

void fl_workload_free(struct fl_workload *workload);

#endif
