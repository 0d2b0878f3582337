/* Potentials of a small circuit, by Gaussian elimination. A pivot is the sum of the conductances
 * that its node has left, never a difference, so the factor is accurate at any spread of them.
 *
 * LAPACK's Cholesky could do this job. But tests/bench/10-flow-solver.sh shows it to be slower at
 * every size, its last digits vary by processor, and the OpenBLAS beneath it reserves 128 MB of
 * address space a thread, for which it waits for ever under ulimit -v. */
#ifndef FL_LOSS_ELIMINATE_H
#define FL_LOSS_ELIMINATE_H

#include "loss/scratch.h"
#include "loss/wiring.h"

struct fl_elimination {
	const struct fl_wiring *wiring;
	double *matrix;	       /* conductances to later slots; see the wiring for its shape */
	double *to_ground;     /* by slot */
	double *inverse_pivot; /* by slot */
};

void fl_elimination_cut(struct fl_elimination *elimination, const struct fl_wiring *wiring,
			struct fl_scratch *scratch);

void fl_elimination_factor(struct fl_elimination *elimination, const double *conductance);

/* Finds the potentials at which `current` leaves each slot. Overwrites `current`. */
void fl_elimination_solve(const struct fl_elimination *elimination, double *current,
			  double *potential);

#endif
