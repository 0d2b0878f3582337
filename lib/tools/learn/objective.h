/* The loss of one query, and its derivatives by the logarithms of the estimates. */
#ifndef FL_LEARN_OBJECTIVE_H
#define FL_LEARN_OBJECTIVE_H

#include "tools/learn/dataset.h"

/* One thread's room for any query of a dataset. A zeroed one may be freed. */
struct fl_workspace {
	struct fl_pass pass;
	struct fl_solver *solver;
	double *logarithms, *estimates, *gradient; /* by node */
};

bool fl_workspace_open(struct fl_workspace *workspace, const struct fl_dataset *dataset,
		       struct fl_error *error);
void fl_workspace_close(struct fl_workspace *workspace);

/* Reads the workspace's logarithms and fills its gradient. `mean_nodes` is a training query's. */
bool fl_objective(const struct fl_settings *settings, const struct fl_example *example,
		  double mean_nodes, struct fl_workspace *workspace, double *loss,
		  struct fl_error *error);

#endif
