/* The cheapest plan, and P-Cost. */
#include "loss/solver.h"

#include <math.h>

/* Edges into a node are listed by their input's name, so of two equally cheap ways to a sub-plan
 * the one from the later name wins. */
static void find_cheapest_paths(const struct fl_solver *solver)
{
	const struct fl_graph *graph = solver->graph;

	for (uint32_t node = 0; node < graph->node_count; node++)
		solver->distance[node] = INFINITY;
	for (uint32_t i = 0; i < graph->edge_count; i++) {
		const struct fl_edge edge = graph->edges[i];
		const double distance = edge.from == FL_SOURCE
						? 0
						: solver->distance[edge.from] +
							  solver->distance[edge.base] +
							  solver->estimated_cost[i];

		if (distance <= solver->distance[edge.to]) {
			solver->distance[edge.to] = distance;
			solver->arrival[edge.to] = i;
		}
	}
}

/* The true cost of the joins below `node`. It is summed in the search's own order, so that rounding
 * never lets a plan beat the truth's. The joins are written, inputs first, just before `*end`,
 * which moves to their start. */
static double follow_plan(const struct fl_solver *solver, uint32_t node, uint32_t **end)
{
	const uint32_t number = solver->arrival[node];
	const struct fl_edge edge = solver->graph->edges[number];

	if (edge.from == FL_SOURCE)
		return 0;
	*--*end = node;

	const double base = follow_plan(solver, edge.base, end);

	(*end)[-1] = edge.from; /* the plan's first table, unless a join takes its place */
	return follow_plan(solver, edge.from, end) + base + solver->true_cost[number];
}

bool fl_plan_cost(struct fl_solver *solver, const double *estimate, const double *truth,
		  double *cost, uint32_t *path, struct fl_error *error)
{
	uint32_t nodes[FL_MAX_TABLES];

	if (solver->search.space)
		return fl_search_plan_cost(&solver->search, estimate, truth, cost, path, error);
	if (!fl_solver_cost(solver, estimate, truth, error))
		return false;
	find_cheapest_paths(solver);
	if (!path)
		path = nodes;
	path[0] = solver->graph->whole;
	path += solver->graph->table_count;
	*cost = follow_plan(solver, solver->graph->whole, &path);
	return true;
}
