/* Gathers measurements for a summary. Which queries count is known only at the end of the
 * stream, when every estimator has appeared, so they wait in a spool until then. */
#ifndef FL_REPORT_TALLY_H
#define FL_REPORT_TALLY_H

#include "core/base/map.h"
#include "tools/report/measure.h"
#include "tools/report/percentiles.h"

enum { FL_MAX_ESTIMATORS = 1000 };

struct fl_count_range {
	size_t seen, min, max;
};

/* What a set of queries is like, whoever estimates them. */
struct fl_query_counts {
	size_t queries, errors, subplans, unknown, templates, with_plan, optimal_plans;
	struct fl_count_range tables, joins;
};

/* The journal holds, for each query, a head and then a row for each of its estimators. */
struct fl_journal_head {
	size_t run, group, rows;
};

struct fl_journal_row {
	size_t estimator;
	struct fl_scores scores;
	struct fl_spool_extent qerrors;
};

/* A zeroed tally is empty. Group 0 is the whole stream; group N + 1 is key N of `groups`. */
struct fl_tally {
	struct fl_map estimators, groups;
	struct fl_map offered;	/* {run, estimator, metric} that some query has */
	struct fl_map distinct; /* {group, kind, hash} of templates and of optimal plans */
	struct fl_query_counts whole, *workloads;
	struct fl_spool journal, values;
	size_t runs;
	struct fl_arena arena;
};

/* Adds a query of repetition `run`, or a failed record if `measurement` is NULL. `group` is NULL
 * when the stream is not broken down. */
bool fl_tally_add(struct fl_tally *tally, size_t run, const char *group,
		  const struct fl_measurement *measurement, struct fl_error *error);

bool fl_tally_offers(const struct fl_tally *tally, size_t run, size_t estimator,
		     enum fl_metric metric);

void fl_tally_free(struct fl_tally *tally);

#endif
