#include "loss/solver.h"

#include <stdlib.h>

struct fl_solver *fl_solver_create(struct fl_error *error)
{
	struct fl_solver *solver = calloc(1, sizeof(*solver));

	if (!solver) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	solver->costing = (struct fl_costing){ FL_COST_INDEX, FL_DEFAULT_LAMBDA };
	solver->tolerance = FL_DEFAULT_TOLERANCE;
	return solver;
}

void fl_solver_free(struct fl_solver *solver)
{
	if (solver)
		free(solver->memory);
	free(solver);
}

static void cut_arrays(struct fl_solver *solver, const struct fl_graph *graph,
		       struct fl_scratch *scratch)
{
	FL_SCRATCH_CUT(scratch, solver->rows, graph->node_count);
	FL_SCRATCH_CUT(scratch, solver->distance, graph->node_count);
	FL_SCRATCH_CUT(scratch, solver->arrival, graph->node_count);
	FL_SCRATCH_CUT(scratch, solver->estimated_cost, graph->edge_count);
	FL_SCRATCH_CUT(scratch, solver->true_cost, graph->edge_count);
	FL_SCRATCH_CUT(scratch, solver->flow, graph->edge_count);
	FL_SCRATCH_CUT(scratch, solver->drive, graph->edge_count);
	FL_SCRATCH_CUT(scratch, solver->adjoint, graph->edge_count);
	fl_circuit_cut(&solver->circuit, graph->wiring, scratch);
}

static bool reserve(struct fl_solver *solver, size_t bytes, struct fl_error *error)
{
	if (bytes <= solver->memory_size)
		return true;
	free(solver->memory);
	solver->memory = aligned_alloc(FL_SCRATCH_ALIGNMENT, bytes);
	solver->memory_size = solver->memory ? bytes : 0;
	return solver->memory || fl_fail_memory(error);
}

bool fl_solver_use(struct fl_solver *solver, const struct fl_graph *graph, struct fl_error *error)
{
	struct fl_scratch needed = { NULL, 0 };

	solver->graph = NULL;
	solver->search.space = NULL;
	cut_arrays(solver, graph, &needed);
	if (!reserve(solver, needed.used, error))
		return false;
	cut_arrays(solver, graph, &(struct fl_scratch){ solver->memory, 0 });
	solver->graph = graph;
	return true;
}

bool fl_solver_use_postgres(struct fl_solver *solver, const struct fl_join_space *space,
			    const struct fl_postgres_constants *constants, struct fl_error *error)
{
	struct fl_scratch needed = { NULL, 0 };

	fl_search_cut(&solver->search, space, constants, &needed);
	solver->graph = NULL;
	solver->search.space = NULL;
	if (!fl_methods_check(space->graph, constants, error) ||
	    !reserve(solver, needed.used, error))
		return false;
	fl_search_cut(&solver->search, space, constants, &(struct fl_scratch){ solver->memory, 0 });
	fl_methods_prepare(&solver->search.methods);
	return true;
}

bool fl_solver_set_cost_model(struct fl_solver *solver, enum fl_cost_model model, double lambda,
			      struct fl_error *error)
{
	if (model != FL_COST_INDEX && model != FL_COST_HASH)
		return fl_fail(error, "there is no cost model %d", (int)model);
	if (!(lambda >= 0 && lambda <= 1e6))
		return fl_fail(error, "lambda must be from 0 to 1e6, not %g", lambda);
	solver->costing = (struct fl_costing){ model, lambda };
	return true;
}

bool fl_solver_set_tolerance(struct fl_solver *solver, double tolerance, struct fl_error *error)
{
	if (!(tolerance >= 1e-12 && tolerance <= 0.1))
		return fl_fail(error, "the tolerance must be from 1e-12 to 0.1, not %g", tolerance);
	solver->tolerance = tolerance;
	return true;
}

static bool cost_vector(struct fl_solver *solver, const double *cardinalities, const char *name,
			double *costs, struct fl_error *error)
{
	if (solver->search.space)
		return fl_fail(error, "PostgreSQL's cost has no edges: call fl_solver_use first");
	if (!solver->graph)
		return fl_fail(error, "the solver has no graph: call fl_solver_use first");
	if (!fl_clamp_rows(solver->graph, cardinalities, name, solver->rows, error))
		return false;
	fl_cost_edges(solver->graph, solver->costing, solver->rows, costs);
	return true;
}

bool fl_edge_costs(struct fl_solver *solver, const double *cardinalities, double *costs,
		   struct fl_error *error)
{
	return cost_vector(solver, cardinalities, "cardinalities", costs, error);
}

bool fl_solver_cost(struct fl_solver *solver, const double *estimate, const double *truth,
		    struct fl_error *error)
{
	return cost_vector(solver, truth, "truth", solver->true_cost, error) &&
	       cost_vector(solver, estimate, "estimate", solver->estimated_cost, error);
}
