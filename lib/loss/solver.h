/* The inside of a solver; flowloss.h declares what can be done with one. */
#ifndef FL_LOSS_SOLVER_H
#define FL_LOSS_SOLVER_H

#include "loss/circuit.h"
#include "loss/cost.h"
#include "loss/search.h"

struct fl_solver {
	struct fl_costing costing;
	double tolerance;
	const struct fl_graph *graph;
	unsigned char *memory; /* every array below and in the circuit is cut from this */
	size_t memory_size;

	double *rows, *distance; /* by node */
	uint32_t *arrival;	 /* by node: the last edge of the cheapest path to it */
	double *estimated_cost, *true_cost, *flow, *drive, *adjoint; /* by edge */
	struct fl_circuit circuit;

	/* Under PostgreSQL's cost it has a `space`, and stands in for `graph` and all its arrays.
	 */
	struct fl_search search;
};

/* Costs the edges under both vectors, and leaves the clamped estimates in `rows`. */
bool fl_solver_cost(struct fl_solver *solver, const double *estimate, const double *truth,
		    struct fl_error *error);

#endif
