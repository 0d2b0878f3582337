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
		const double distance = edge.from == FL_SOURCE ? 0
							       : solver->distance[edge.from] +
									 solver->estimated_cost[i];

		if (distance <= solver->distance[edge.to]) {
			solver->distance[edge.to] = distance;
			solver->arrival[edge.to] = i;
		}
	}
}

bool fl_plan_cost(struct fl_solver *solver, const double *estimate, const double *truth,
		  double *cost, uint32_t *path, struct fl_error *error)
{
	const struct fl_graph *graph = solver->graph;
	uint32_t nodes[FL_MAX_TABLES];

	if (!fl_solver_cost(solver, estimate, truth, error))
		return false;
	find_cheapest_paths(solver);
	if (!path)
		path = nodes;
	path[graph->table_count - 1] = graph->whole;
	for (uint32_t step = graph->table_count - 1; step > 0; step--)
		path[step - 1] = graph->edges[solver->arrival[path[step]]].from;
	/* Summed in the search's own order, so that rounding never lets a plan beat the truth's. */
	*cost = 0;
	for (uint32_t step = 1; step < graph->table_count; step++)
		*cost += solver->true_cost[solver->arrival[path[step]]];
	return true;
}
