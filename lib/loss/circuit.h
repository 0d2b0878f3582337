/* Electrical flows on a plan graph, to a checked accuracy.
 *
 * The flows are the state. Each round finds potentials for the current that is not yet conserved,
 * and adds conductance times their difference to each edge. Routing what is then left along a
 * spanning tree bounds the energy of the error. If the rounds cannot bring that bound down, the
 * work is done again by the slower method of cycles.h. */
#ifndef FL_LOSS_CIRCUIT_H
#define FL_LOSS_CIRCUIT_H

#include "loss/conjugate.h"
#include "loss/cycles.h"
#include "loss/eliminate.h"

struct fl_circuit {
	const struct fl_wiring *wiring;
	const double *resistance;	    /* by edge */
	double *conductance;		    /* by edge, with a 0 after the last */
	double *unmet, *routed, *potential; /* by slot */
	bool too_wide; /* the resistances are beyond what potentials can resolve */
	struct fl_elimination elimination;
	struct fl_conjugate conjugate;
	struct fl_tree tree;
	struct fl_cycles cycles;
	uint64_t iterations, fallbacks; /* running totals, for tests and benchmarks */
};

/* What drives a flow, and how well it must be known. */
struct fl_demand {
	double current;	     /* from the source to the whole query */
	const double *drive; /* by edge: a voltage that pushes along it; NULL for none */
	/* With weights (by edge), the error allowed in the sum of weight times squared flow, as a
	 * fraction of it. With none, the square root of the energy allowed in the flow's error. */
	const double *weight;
	double tolerance;
};

void fl_circuit_cut(struct fl_circuit *circuit, const struct fl_wiring *wiring,
		    struct fl_scratch *scratch);

/* Prepares for any number of solves. `resistance` must be at least 1, and must outlive them. */
void fl_circuit_load(struct fl_circuit *circuit, const double *resistance);

/* Fills `flow`, by edge. It is conserved at every node, to within rounding. */
bool fl_circuit_solve(struct fl_circuit *circuit, const struct fl_demand *demand, double *flow,
		      struct fl_error *error);

/* The sum of weight times squared flow over the edges. */
double fl_circuit_energy(const struct fl_circuit *circuit, const double *weight,
			 const double *flow);

#endif
