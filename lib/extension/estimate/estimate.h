/* What the hooks ask of the estimator. */
#ifndef FL_ESTIMATE_ESTIMATE_H
#define FL_ESTIMATE_ESTIMATE_H

#include "extension/hooks/block.h"

#include "core/infer/planner_model.h"

struct fl_estimator; /* for one query block */
struct fl_report;    /* what flowloss.estimates() is gathering */

/* The estimating of one statement. */
struct fl_estimation {
	const Query *query;
	struct fl_report *report; /* NULL in ordinary planning */
	bool is_started;	  /* the rest is set when the first block needs it */
	bool is_exception;
	MemoryContext memory;
	const struct fl_planner_model *model;
	double limit, spent; /* seconds */
	double resumed;	     /* when the clock was last started */
};

/* Bracket every call of the planner, however it ends. */
void fl_estimation_begin(struct fl_estimation *estimation, const Query *query);
void fl_estimation_end(struct fl_estimation *estimation);

/* Records the block's joins for flowloss.analyze(), and runs its filters on the samples. `planned`
 * is the one relation that has paths. NULL leaves the whole block to the stock planner. */
struct fl_estimator *fl_estimator_begin(struct fl_estimation *estimation, PlannerInfo *root,
					const RelOptInfo *planned);

/* Whether there is an estimate for the base relation or join `rel`. A join needs the `pair` that
 * makes it, whose two sides have their final rows. */
bool fl_estimate_rows(struct fl_estimator *estimator, RelOptInfo *rel,
		      const struct fl_join_pair *pair, double *rows);

/* Called for each block when the statement is planned, if it has a report. */
void fl_report_block(struct fl_report *report, struct fl_block *block);

#endif
