/* The tree that walks follow: each sub-plan extends the walks of one parent by one table, so that
 * a walk serves every prefix of its path. */
#ifndef FL_COUNT_ROUTE_H
#define FL_COUNT_ROUTE_H

#include "tools/count/step.h"

struct fl_route_node {
	uint64_t tables;
	bool reachable; /* false if it cannot be walked in memory */
	struct fl_step step;
	struct fl_route_node *first_child, *next_sibling;
};

struct fl_route {
	/* The query's sub-plans in their order, then any others that lead to them. The last is
	 * the root, which has no tables. */
	struct fl_route_node *nodes;
	size_t count;
};

/* Chooses the parents by pilot walks, which must not be used for estimates: those would then be
 * biased. The route lives in the query's arena. */
bool fl_route_choose(struct fl_route *route, struct fl_walk_graph *graph, struct fl_random *random,
		     struct fl_error *error);

#endif
