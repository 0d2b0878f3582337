/* Flows, Flow-Loss and its gradient. */
#include "loss/solver.h"

#include <math.h>

bool fl_edge_flows(struct fl_solver *solver, const double *cardinalities, double *flows,
		   struct fl_error *error)
{
	/* No resistance is under 1, so no edge's error exceeds the root of the error's energy. */
	const struct fl_demand unit = { .current = 1, .tolerance = solver->tolerance };

	if (!fl_edge_costs(solver, cardinalities, solver->estimated_cost, error))
		return false;
	fl_circuit_load(&solver->circuit, solver->estimated_cost);
	return fl_circuit_solve(&solver->circuit, &unit, flows, error);
}

/* Raising an edge's resistance acts like a voltage against its flow. By reciprocity, the loss then
 * changes by minus that voltage times the edge's adjoint flow: the one that circulates when every
 * edge is driven by d loss / d flow. So one more solve gives the whole gradient. */
static bool find_gradient(struct fl_solver *solver, double loss, double *gradient,
			  struct fl_error *error)
{
	const struct fl_graph *graph = solver->graph;
	const double energy =
		fl_circuit_energy(&solver->circuit, solver->estimated_cost, solver->flow);
	/* The adjoint is found for loss / `loss`, which keeps its energy far from overflow. */
	const struct fl_demand demand = { .drive = solver->drive,
					  .tolerance = solver->tolerance / sqrt(energy) };
	const double scale = 2 / loss;

	for (uint32_t edge = 0; edge < graph->edge_count; edge++)
		solver->drive[edge] = scale * solver->true_cost[edge] * solver->flow[edge];
	if (!fl_circuit_solve(&solver->circuit, &demand, solver->adjoint, error))
		return false;
	for (uint32_t edge = 0; edge < graph->edge_count; edge++)
		solver->adjoint[edge] *= -loss * solver->flow[edge];
	fl_cost_gradient(graph, solver->costing, solver->rows, solver->adjoint, gradient);
	return true;
}

bool fl_flow_loss(struct fl_solver *solver, const double *estimate, const double *truth,
		  double *loss, double *gradient, struct fl_error *error)
{
	const struct fl_demand unit = { .current = 1,
					.weight = solver->true_cost,
					.tolerance = solver->tolerance };

	if (solver->search.space)
		return fl_search_flow_loss(&solver->search, estimate, truth, loss, gradient, error);
	if (!fl_solver_cost(solver, estimate, truth, error))
		return false;
	fl_circuit_load(&solver->circuit, solver->estimated_cost);
	if (!fl_circuit_solve(&solver->circuit, &unit, solver->flow, error))
		return false;
	*loss = fl_circuit_energy(&solver->circuit, solver->true_cost, solver->flow);
	return !gradient || find_gradient(solver, *loss, gradient, error);
}
