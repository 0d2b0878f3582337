#include "loss/cycles.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define ROUNDING (64 * DBL_EPSILON)
#define ENERGY_REDUCTION 1e-12
#define MOST_ITERATIONS 5000

void fl_cycles_cut(struct fl_cycles *cycles, const struct fl_tree *tree, struct fl_scratch *scratch)
{
	const struct fl_wiring *wiring = tree->wiring;

	cycles->tree = tree;
	FL_SCRATCH_CUT(scratch, cycles->chords, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, cycles->branch_of, wiring->slot_count + 1);
	FL_SCRATCH_CUT(scratch, cycles->circulation, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, cycles->imbalance, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, cycles->direction, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, cycles->image, wiring->edge_count);
	FL_SCRATCH_CUT(scratch, cycles->branch_value, wiring->slot_count);
	FL_SCRATCH_CUT(scratch, cycles->branch_size, wiring->slot_count);
}

static bool is_branch_of(const struct fl_cycles *cycles, uint32_t slot, uint32_t edge)
{
	const uint32_t branch = cycles->branch_of[slot];

	return branch < cycles->tree->branch_count && cycles->tree->branches[branch].edge == edge;
}

void fl_cycles_start(struct fl_cycles *cycles, const double *resistance, const double *drive,
		     double current)
{
	const struct fl_tree *tree = cycles->tree;
	const struct fl_wiring *wiring = tree->wiring;

	cycles->resistance = resistance;
	cycles->drive = drive;
	cycles->current = current;
	for (uint32_t branch = 0; branch < tree->branch_count; branch++)
		cycles->branch_of[tree->branches[branch].slot] = branch;
	cycles->branch_of[wiring->slot_count] = tree->branch_count;
	cycles->chord_count = 0;
	for (uint32_t edge = 0; edge < wiring->edge_count; edge++)
		if (!is_branch_of(cycles, wiring->tail[edge], edge) &&
		    !is_branch_of(cycles, wiring->head[edge], edge))
			cycles->chords[cycles->chord_count++] = edge;
	memset(cycles->circulation, 0, cycles->chord_count * sizeof(double));
}

/* A walk along the tree between two slots, from both ends until they meet. */
struct walk {
	uint32_t start, finish; /* the next branch at each end */
	uint32_t branch;	/* the one just crossed, */
	double sign;		/* towards the ground (1) or away from it (-1) */
};

static struct walk walk_between(const struct fl_cycles *cycles, uint32_t start, uint32_t finish)
{
	return (struct walk){ cycles->branch_of[start], cycles->branch_of[finish], 0, 0 };
}

/* The way back from a chord's head to its tail. */
static struct walk walk_around(const struct fl_cycles *cycles, uint32_t chord)
{
	const struct fl_wiring *wiring = cycles->tree->wiring;
	const uint32_t edge = cycles->chords[chord];

	return walk_between(cycles, wiring->head[edge], wiring->tail[edge]);
}

/* Children are numbered before parents, so the lower end cannot be where the two will meet. */
static inline bool cross_branch(const struct fl_cycles *cycles, struct walk *walk)
{
	const bool from_start = walk->start < walk->finish;
	uint32_t above;

	if (walk->start == walk->finish)
		return false;
	walk->branch = from_start ? walk->start : walk->finish;
	walk->sign = from_start ? 1 : -1;
	above = cycles->branch_of[cycles->tree->branches[walk->branch].parent];
	walk->start = from_start ? above : walk->start;
	walk->finish = from_start ? walk->finish : above;
	return true;
}

static void send_along(const struct fl_cycles *cycles, struct walk walk, double current)
{
	while (cross_branch(cycles, &walk)) {
		cycles->branch_value[walk.branch] += walk.sign * current;
		cycles->branch_size[walk.branch] += fabs(current);
	}
}

/* Sets each branch's value to the current that the chords' `currents` send through it towards the
 * ground, and its size to the sum of their magnitudes. */
static void circulate(const struct fl_cycles *cycles, const double *currents)
{
	memset(cycles->branch_value, 0, cycles->tree->branch_count * sizeof(double));
	memset(cycles->branch_size, 0, cycles->tree->branch_count * sizeof(double));
	for (uint32_t chord = 0; chord < cycles->chord_count; chord++)
		send_along(cycles, walk_around(cycles, chord), currents[chord]);
}

static double drive_along(const struct fl_cycles *cycles, uint32_t edge)
{
	return cycles->drive ? cycles->drive[edge] : 0;
}

double fl_cycles_measure(struct fl_cycles *cycles, double *flow)
{
	const struct fl_tree *tree = cycles->tree;
	const double *resistance = cycles->resistance;
	double *value = cycles->branch_value, *size = cycles->branch_size;
	double energy = 0;

	circulate(cycles, cycles->circulation);
	send_along(cycles, walk_between(cycles, tree->wiring->slot_count, tree->wiring->sink),
		   cycles->current);
	for (uint32_t branch = 0; branch < tree->branch_count; branch++) {
		const uint32_t edge = tree->branches[branch].edge;
		const double sign = tree->branches[branch].sign, drive = drive_along(cycles, edge);

		flow[edge] = sign * value[branch];
		value[branch] = sign * drive - resistance[edge] * value[branch];
		size[branch] = fabs(drive) + resistance[edge] * size[branch];
	}
	for (uint32_t chord = 0; chord < cycles->chord_count; chord++) {
		const uint32_t edge = cycles->chords[chord];
		const double drop = resistance[edge] * cycles->circulation[chord];
		double imbalance = drive_along(cycles, edge) - drop;
		double magnitude = fabs(drive_along(cycles, edge)) + fabs(drop);

		for (struct walk walk = walk_around(cycles, chord); cross_branch(cycles, &walk);) {
			imbalance += walk.sign * value[walk.branch];
			magnitude += size[walk.branch];
		}
		/* Left in, the rounding of high voltages would hide real errors in low ones. */
		if (fabs(imbalance) <= ROUNDING * magnitude)
			imbalance = 0;
		flow[edge] = cycles->circulation[chord];
		cycles->imbalance[chord] = imbalance;
		energy += imbalance / resistance[edge] * imbalance;
	}
	return energy;
}

/* Sets the image to the voltage that the direction drops around each cycle; returns its energy. */
static double apply_direction(const struct fl_cycles *cycles)
{
	const struct fl_tree *tree = cycles->tree;
	double energy = 0;

	circulate(cycles, cycles->direction);
	for (uint32_t branch = 0; branch < tree->branch_count; branch++)
		cycles->branch_value[branch] *= cycles->resistance[tree->branches[branch].edge];
	for (uint32_t chord = 0; chord < cycles->chord_count; chord++) {
		double drop = cycles->resistance[cycles->chords[chord]] * cycles->direction[chord];

		for (struct walk walk = walk_around(cycles, chord); cross_branch(cycles, &walk);)
			drop += walk.sign * cycles->branch_value[walk.branch];
		cycles->image[chord] = drop;
		energy += drop * cycles->direction[chord];
	}
	return energy;
}

static double imbalance_energy(const struct fl_cycles *cycles)
{
	double energy = 0;

	for (uint32_t chord = 0; chord < cycles->chord_count; chord++)
		energy += cycles->imbalance[chord] / cycles->resistance[cycles->chords[chord]] *
			  cycles->imbalance[chord];
	return energy;
}

/* Conjugate gradients, preconditioned by the chords' resistances. */
void fl_cycles_correct(struct fl_cycles *cycles)
{
	double energy = imbalance_energy(cycles), momentum = 0;
	const double goal = energy * ENERGY_REDUCTION;

	memset(cycles->direction, 0, cycles->chord_count * sizeof(double));
	for (int iteration = 0; iteration < MOST_ITERATIONS && energy > goal; iteration++) {
		const double energy_before = energy;
		double length;

		for (uint32_t chord = 0; chord < cycles->chord_count; chord++)
			cycles->direction[chord] =
				cycles->direction[chord] * momentum +
				cycles->imbalance[chord] /
					cycles->resistance[cycles->chords[chord]];
		length = energy / apply_direction(cycles);
		for (uint32_t chord = 0; chord < cycles->chord_count; chord++) {
			cycles->circulation[chord] += length * cycles->direction[chord];
			cycles->imbalance[chord] -= length * cycles->image[chord];
		}
		energy = imbalance_energy(cycles);
		momentum = energy / energy_before;
	}
}
