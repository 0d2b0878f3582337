/* Electrical flows on a plan graph, to a checked accuracy.
 *
 * Each edge is a resistor, whose resistance is its estimated cost. A unit of current enters at the
 * source and leaves at the whole query. It takes every plan at once, the cheaper ones more. For two
 * tables, say that starting with `a` costs 1 + 3 and starting with `b` 1 + 11:
 *
 *            1        3
 *         +----- a -----+          3/4 of the current goes through a,
 *     S --+             +-- a b    and 1/4 through b.
 *         +----- b -----+
 *            1        11
 *
 * To find the flows, give each node a potential. An edge then carries its conductance, which is one
 * over its resistance, times the difference between its ends. That as much current leaves each node
 * as enters it is a linear system in the potentials: the graph's Laplacian, with S held at 0. Here
 * they are -3/4 for a, -1/4 for b and -3 for "a b". wiring.h chooses between two ways to solve it.
 *
 * Costs span many decades, so a small flow can be the difference of two huge potentials, and be
 * lost to rounding. Hence the flows are the state, not the potentials. Each round finds potentials
 * only for the current that is not yet conserved, and adds the flow that they cause. Of all ways to
 * carry what is then left, the electrical one has the least energy (resistance times flow squared),
 * so sending it along a spanning tree bounds the error. If the rounds cannot bring that bound down,
 * the work is done again by the slower method of cycles.h. */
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
