/* The plan graph: a node for each sub-plan, and an edge for each way to add one table to one.
 * flowloss.h declares how to build, read and free it; this is what the library itself sees. */
#ifndef FL_LOSS_GRAPH_H
#define FL_LOSS_GRAPH_H

#include "core/base/subplans.h"
#include "loss/flowloss.h"

_Static_assert(sizeof(struct fl_error) == 1024, "flowloss.h promises this size");
_Static_assert(FL_GRAPH_MAX_NODES == FL_MAX_SUBPLANS, "flowloss.h states this limit");

struct fl_wiring;

/* Never changes once built, so threads may share it. A node is a position in the caller's array. */
struct fl_graph {
	uint32_t node_count;
	uint32_t edge_count;
	uint32_t table_count; /* the first this many edges are the ones that leave the source */
	uint32_t whole;	      /* the node that holds every table */
	uint64_t *sets;	      /* each node's tables */
	/* The nodes by size, then by name. All arithmetic follows this order, which is why the
	 * caller's order changes no bit of any result. */
	uint32_t *order;
	struct fl_edge *edges;	  /* by `to`, then by `from`, both in the order above */
	struct fl_wiring *wiring; /* the same graph, laid out for the solver */
};

/* The node of `set`, and its position in `order`; FL_SOURCE if it is no sub-plan. */
uint32_t fl_graph_find(const struct fl_graph *graph, uint64_t set);
uint32_t fl_graph_rank(const struct fl_graph *graph, uint64_t set);

#endif
