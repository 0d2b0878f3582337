/* The ways to join each sub-plan from two smaller ones: the plans of a plan graph, bushy ones too.
 * flowloss.h declares how to build and free them. */
#ifndef FL_LOSS_JOIN_SPACE_H
#define FL_LOSS_JOIN_SPACE_H

#include "loss/graph.h"

/* Two nodes; either may be the outer input. `smaller` has at most half of the tables. */
struct fl_bipartition {
	uint32_t larger, smaller;
};

/* Never changes once built, so threads may share it. */
struct fl_join_space {
	const struct fl_graph *graph;
	struct fl_bipartition *splits;
	size_t *start; /* by the node's rank in the graph's order, and one more for the end */
};

#endif
