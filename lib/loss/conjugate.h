/* Potentials of a large circuit, by conjugate gradients with an incomplete Cholesky factor.
 *
 * No edge joins two nodes of one level, so the factor differs from the matrix only on the diagonal.
 * With that diagonal scaled to 1, the matrix is D - L - L' and the factor is I - L. An iteration on
 * the system preconditioned from both sides then needs only one sweep down the levels and one up
 * (Eisenstat's trick). */
#ifndef FL_LOSS_CONJUGATE_H
#define FL_LOSS_CONJUGATE_H

#include "loss/scratch.h"
#include "loss/wiring.h"

struct fl_conjugate {
	const struct fl_wiring *wiring;
	double *incoming, *outgoing; /* the entries of L and L', parallel to the wiring's slices */
	double *scale;		     /* the rest are by slot. 1 / sqrt(pivot) */
	double *diagonal;	     /* D - 2 */
	double *residual, *direction;
	double *downward, *upward; /* the results of the two sweeps */
	double energy;		   /* the residual's squared length: about the error's energy */
	double momentum;	   /* how much of the last direction goes into the next */
};

void fl_conjugate_cut(struct fl_conjugate *conjugate, const struct fl_wiring *wiring,
		      struct fl_scratch *scratch);

/* `conductance` has a 0 after the last edge. */
void fl_conjugate_factor(struct fl_conjugate *conjugate, const double *conductance);

/* Starts a search for the potentials at which `current` leaves each slot. */
void fl_conjugate_start(struct fl_conjugate *conjugate, const double *current);

/* Goes on with the search until its energy is at most `goal`, and fills `potential` with what this
 * call adds to the answer. Each iteration takes one from `budget`. Returns false if that runs out,
 * or if rounding breaks the search down; `potential` is then the progress so far. */
bool fl_conjugate_advance(struct fl_conjugate *conjugate, double goal, uint32_t *budget,
			  double *potential);

#endif
