/* A spanning tree of low resistance, rooted at the ground: no edge outside it has less than half
 * the resistance of a tree edge on the cycle that it closes. */
#ifndef FL_LOSS_TREE_H
#define FL_LOSS_TREE_H

#include "loss/scratch.h"
#include "loss/wiring.h"

/* A slot's link to its parent. */
struct fl_branch {
	uint32_t slot, parent, edge;
	int32_t sign; /* 1 if the edge points to the parent, else -1 */
};

struct fl_tree {
	const struct fl_wiring *wiring;
	struct fl_branch *branches; /* children before their parents */
	uint32_t branch_count;
	uint32_t *sorted_edges, *leader, *degree, *incident; /* used only while growing */
};

void fl_tree_cut(struct fl_tree *tree, const struct fl_wiring *wiring, struct fl_scratch *scratch);

/* Every resistance must be positive and finite. */
void fl_tree_grow(struct fl_tree *tree, const double *resistance);

/* Sends `current` from each slot to the ground along the tree. Overwrites each slot's `current`
 * with what its branch carries, and returns the energy, which the electrical flow's cannot exceed.
 */
double fl_tree_route(const struct fl_tree *tree, const double *resistance, double *current);

/* Adds the currents that fl_tree_route left to `flow`, which is by edge. */
void fl_tree_add_routed(const struct fl_tree *tree, const double *routed, double *flow);

#endif
