/* Scores the cardinality vectors of one record after another. A scorer belongs to one thread. */
#ifndef FL_SCORE_SCORER_H
#define FL_SCORE_SCORER_H

#include "filter/record/filter.h"
#include "loss/cache.h"
#include "tools/score/options.h"

struct fl_scorer {
	const struct fl_score_options *options;
	struct fl_solver *solver;
	struct fl_graph_cache graphs;

	/* Of the current record; the arrays are in its arena. */
	struct fl_task *task;
	const struct fl_subplans *subplans;
	const struct fl_graph *graph;
	const double *truth;
	double reference_cost; /* the P-Cost that P-Error is measured from */
	double *gradient;      /* by node; NULL unless it is asked for */
	double *flows;	       /* by edge; likewise */
};

/* Returns NULL on failure. `options` must outlive the scorer. */
struct fl_scorer *fl_scorer_create(const struct fl_score_options *options, struct fl_error *error);
void fl_scorer_free(struct fl_scorer *scorer);

/* Makes the task's record the current one: finds its graph, and reads its truth. */
bool fl_scorer_begin(struct fl_scorer *scorer, struct fl_task *task, struct fl_error *error);

/* cards.NAME with its unknowns filled in, in the record's arena; NULL on failure. */
double *fl_scorer_read(const struct fl_scorer *scorer, const char *name, struct fl_error *error);

/* Sets scores.NAME from `estimate`. */
bool fl_scorer_score(const struct fl_scorer *scorer, const char *name, const double *estimate,
		     struct fl_error *error);

/* Sets the truth's scores and, with flows, the "edges" that they run parallel to. */
bool fl_scorer_score_truth(const struct fl_scorer *scorer, struct fl_error *error);

/* Scores the truth and the estimates that the options choose. */
bool fl_scorer_score_all(const struct fl_scorer *scorer, struct fl_error *error);

#endif
