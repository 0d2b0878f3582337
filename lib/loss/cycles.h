/* The solver of last resort. It forms no potentials, whose differences drown in rounding once the
 * resistances span about 16 decades. Its unknowns are the currents around the cycles that the
 * edges outside a spanning tree (the chords) close. A chord has about the highest resistance on
 * its cycle, so that system is well conditioned whatever the resistances are. */
#ifndef FL_LOSS_CYCLES_H
#define FL_LOSS_CYCLES_H

#include "loss/tree.h"

struct fl_cycles {
	const struct fl_tree *tree;
	const double *resistance;
	const double *drive; /* by edge: a voltage that pushes along it; NULL for none */
	double current;	     /* from the ground to the sink */
	uint32_t chord_count;
	uint32_t *chords;
	uint32_t *branch_of;				     /* by slot */
	double *circulation, *imbalance, *direction, *image; /* by chord */
	double *branch_value, *branch_size;		     /* by branch */
};

void fl_cycles_cut(struct fl_cycles *cycles, const struct fl_tree *tree,
		   struct fl_scratch *scratch);

/* Starts with all the current on the tree, which must be grown from `resistance`. */
void fl_cycles_start(struct fl_cycles *cycles, const double *resistance, const double *drive,
		     double current);

/* Fills `flow`, which is conserved at every node, and returns a bound on its error's energy. A
 * cycle whose voltages add up to zero to within their own rounding counts as balanced. */
double fl_cycles_measure(struct fl_cycles *cycles, double *flow);

/* Removes nearly all of the error that was last measured. */
void fl_cycles_correct(struct fl_cycles *cycles);

#endif
