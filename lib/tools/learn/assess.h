/* How the model in its present state does on a set of queries. */
#ifndef FL_LEARN_ASSESS_H
#define FL_LEARN_ASSESS_H

#include "filter/db/connection.h"
#include "tools/learn/objective.h"

struct fl_assessor {
	const struct fl_model *model;
	struct fl_workspace *workspaces; /* one a thread */
	size_t threads;
};

/* Adds an object with the percentiles of Q-Error, and P-Cost and Flow-Loss relative to the truth's.
 */
bool fl_assess_curve(const struct fl_assessor *assessor, const struct fl_examples *examples,
		     struct fl_buffer *json, struct fl_error *error);

/* Fills in the cost of each query's plan, chosen by the model or else by the truth. The cost is
 * PPC, or P-Cost if `database` is NULL. */
bool fl_assess_plans(const struct fl_assessor *assessor, const struct fl_examples *examples,
		     struct fl_db_group *database, bool by_truth, double *costs,
		     struct fl_error *error);

#endif
