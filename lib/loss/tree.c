#include "loss/tree.h"

#include <string.h>

#define EXPONENT_COUNT 2048

void fl_tree_cut(struct fl_tree *tree, const struct fl_wiring *wiring, struct fl_scratch *scratch)
{
	tree->wiring = wiring;
	FL_SCRATCH_CUT(scratch, tree->branches, wiring->slot_count);
	FL_SCRATCH_CUT(scratch, tree->sorted_edges, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, tree->leader, wiring->slot_count + 1);
	FL_SCRATCH_CUT(scratch, tree->degree, wiring->slot_count + 1);
	FL_SCRATCH_CUT(scratch, tree->incident, wiring->slot_count + 1);
}

static uint32_t exponent_of(double positive)
{
	uint64_t bits;

	memcpy(&bits, &positive, sizeof(bits));
	return (uint32_t)(bits >> 52) % EXPONENT_COUNT;
}

/* Sorting by the binary exponent alone takes linear time, and is right to a factor of two. */
static void sort_edges(const struct fl_tree *tree, const double *resistance)
{
	const uint32_t edge_count = tree->wiring->edge_count;
	uint32_t starts[EXPONENT_COUNT + 1] = { 0 };
	uint32_t lowest = EXPONENT_COUNT, highest = 0;

	for (uint32_t edge = 0; edge < edge_count; edge++) {
		const uint32_t exponent = exponent_of(resistance[edge]);

		starts[exponent + 1]++;
		lowest = exponent < lowest ? exponent : lowest;
		highest = exponent > highest ? exponent : highest;
	}
	for (uint32_t exponent = lowest; exponent < highest; exponent++)
		starts[exponent + 1] += starts[exponent];
	for (uint32_t edge = 0; edge < edge_count; edge++)
		tree->sorted_edges[starts[exponent_of(resistance[edge])]++] = edge;
}

static uint32_t find_leader(uint32_t *leader, uint32_t slot)
{
	uint32_t top = leader[leader[slot]];

	while (leader[top] != top)
		top = leader[top] = leader[leader[top]];
	return leader[slot] = top;
}

/* Kruskal's algorithm. A slot keeps only the XOR of its edges, which names the last one left. */
static void choose_edges(const struct fl_tree *tree)
{
	const struct fl_wiring *wiring = tree->wiring;
	const uint32_t edge_count = wiring->edge_count;

	for (uint32_t slot = 0; slot <= wiring->slot_count; slot++) {
		tree->leader[slot] = slot;
		tree->degree[slot] = tree->incident[slot] = 0;
	}
	for (uint32_t i = 0; i < edge_count; i++) {
		const uint32_t edge = tree->sorted_edges[i];
		const uint32_t tail = wiring->tail[edge], head = wiring->head[edge];
		const uint32_t a = find_leader(tree->leader, tail);
		const uint32_t b = find_leader(tree->leader, head);

		if (a == b)
			continue;
		tree->leader[a > b ? a : b] = a > b ? b : a;
		tree->degree[tail]++;
		tree->degree[head]++;
		tree->incident[tail] ^= edge;
		tree->incident[head] ^= edge;
	}
}

static void peel_leaves(struct fl_tree *tree)
{
	const struct fl_wiring *wiring = tree->wiring;
	const uint32_t ground = wiring->slot_count;
	uint32_t count = 0;

	for (uint32_t start = 0; start < ground; start++) {
		for (uint32_t slot = start; slot != ground && tree->degree[slot] == 1;) {
			const uint32_t edge = tree->incident[slot], tail = wiring->tail[edge];
			const uint32_t parent = tail ^ wiring->head[edge] ^ slot;

			tree->branches[count++] =
				(struct fl_branch){ slot, parent, edge, tail == slot ? 1 : -1 };
			tree->degree[slot] = 0;
			tree->degree[parent]--;
			tree->incident[parent] ^= edge;
			slot = parent;
		}
	}
	tree->branch_count = count;
}

void fl_tree_grow(struct fl_tree *tree, const double *resistance)
{
	sort_edges(tree, resistance);
	choose_edges(tree);
	peel_leaves(tree);
}

double fl_tree_route(const struct fl_tree *tree, const double *resistance, double *current)
{
	double energy = 0;

	for (uint32_t i = 0; i < tree->branch_count; i++) {
		const struct fl_branch *branch = &tree->branches[i];
		const double carried = current[branch->slot];

		current[branch->parent] += carried;
		energy += resistance[branch->edge] * carried * carried;
	}
	return energy;
}

void fl_tree_add_routed(const struct fl_tree *tree, const double *routed, double *flow)
{
	for (uint32_t i = 0; i < tree->branch_count; i++) {
		const struct fl_branch *branch = &tree->branches[i];

		flow[branch->edge] += branch->sign * routed[branch->slot];
	}
}
