/* The plan-graph vector: what PostgreSQL expects of a sub-plan and of its neighbours. */
#ifndef FL_MODEL_CONTEXT_H
#define FL_MODEL_CONTEXT_H

#include "loss/graph.h"
#include "tools/model/design.h"

/* The paper's vector is the start of ours. */
enum { FL_CONTEXT_WIDTH = 16, FL_CONTEXT_OF_PAPER = 10 };

/* Fills the first `positions` of FL_CONTEXT_WIDTH zeroed numbers a node. `estimates` is NULL if
 * the design uses none. `costs` is NULL for the simple cost model's cheapest way to each sub-plan.
 */
bool fl_context_fill(const struct fl_design *design, size_t positions, const struct fl_graph *graph,
		     const double *estimates, const double *costs, float *context,
		     struct fl_error *error);

#endif
