#include "loss/circuit.h"

#include "loss/vector.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <string.h>

#define MOST_ROUNDS 12
#define MOST_ITERATIONS 3000
#define MOST_CYCLE_ROUNDS 200

/* The tree's bound is usually within this factor of the energy that conjugate gradients report. */
#define BOUND_SLACK 100

/* Beyond this, rounding in the check on the potentials could itself hide an error. */
#define MOST_CHECKED_RESISTANCE 1e28

/* The relative error of a stored flow, squared. */
#define ROUNDING_ENERGY (4 * DBL_EPSILON * DBL_EPSILON)

void fl_circuit_cut(struct fl_circuit *circuit, const struct fl_wiring *wiring,
		    struct fl_scratch *scratch)
{
	circuit->wiring = wiring;
	FL_SCRATCH_CUT(scratch, circuit->conductance, wiring->edge_count + 1);
	FL_SCRATCH_CUT(scratch, circuit->unmet, wiring->slot_count + 1);
	FL_SCRATCH_CUT(scratch, circuit->routed, wiring->slot_count + 1);
	FL_SCRATCH_CUT(scratch, circuit->potential, wiring->slot_count + 1);
	if (wiring->eliminated)
		fl_elimination_cut(&circuit->elimination, wiring, scratch);
	else
		fl_conjugate_cut(&circuit->conjugate, wiring, scratch);
	fl_tree_cut(&circuit->tree, wiring, scratch);
	fl_cycles_cut(&circuit->cycles, &circuit->tree, scratch);
}

void fl_circuit_load(struct fl_circuit *circuit, const double *resistance)
{
	const struct fl_wiring *wiring = circuit->wiring;
	bool too_wide = false;

	circuit->resistance = resistance;
	for (uint32_t edge = 0; edge < wiring->edge_count; edge++) {
		assert(resistance[edge] >= 1);
		circuit->conductance[edge] = 1 / resistance[edge];
		too_wide |= resistance[edge] > MOST_CHECKED_RESISTANCE;
	}
	circuit->too_wide = too_wide;
	circuit->conductance[wiring->edge_count] = 0;
	circuit->potential[wiring->slot_count] = 0;
	if (wiring->eliminated)
		fl_elimination_factor(&circuit->elimination, circuit->conductance);
	else
		fl_conjugate_factor(&circuit->conjugate, circuit->conductance);
	fl_tree_grow(&circuit->tree, resistance);
}

double fl_circuit_energy(const struct fl_circuit *circuit, const double *weight, const double *flow)
{
	double energy = 0;

	for (uint32_t edge = 0; edge < circuit->wiring->edge_count; edge++)
		energy += weight[edge] * flow[edge] * flow[edge];
	return energy;
}

/* The energy that the error of `flow` may have. An error e changes the weighted sum by 2 sum(w F e)
 * + sum(w e e). Cauchy-Schwarz bounds the first term, and the largest w / R the second. */
static double allowed_energy(const struct fl_circuit *circuit, const struct fl_demand *demand,
			     const double *flow)
{
	double sum = 0, sensitivity = 0, steepest = 0, allowed;

	if (!demand->weight)
		return demand->tolerance * demand->tolerance;
	for (uint32_t edge = 0; edge < circuit->wiring->edge_count; edge++) {
		const double term = demand->weight[edge] * flow[edge] * flow[edge];
		const double ratio = demand->weight[edge] * circuit->conductance[edge];

		sum += term;
		sensitivity += term * ratio;
		steepest = ratio > steepest ? ratio : steepest;
	}
	if (!isfinite(sensitivity))
		return 0;
	allowed = demand->tolerance * sum;
	return fmin(allowed / (4 * sensitivity) * allowed, allowed / steepest);
}

/* Adds without loss: `lost` keeps what rounding takes from `sum`. */
static inline void add_exactly(double *sum, double *lost, double term)
{
	const double before = *sum, after = before + term, taken = after - before;

	*sum = after;
	*lost += (before - (after - taken)) + (term - taken);
}

/* Finds what current must still leave each slot, given `flow` or none. The sums are exact, because
 * a current of 1e-16 beside one of 1 is no rounding error if it has to cross a resistance of 1e15.
 */
static void find_unmet(const struct fl_circuit *circuit, const struct fl_demand *demand,
		       const double *flow)
{
	const struct fl_wiring *wiring = circuit->wiring;
	double *unmet = circuit->unmet, *lost = circuit->routed;

	memset(unmet, 0, (wiring->slot_count + 1) * sizeof(*unmet));
	memset(lost, 0, (wiring->slot_count + 1) * sizeof(*lost));
	unmet[wiring->sink] = -demand->current;
	for (uint32_t edge = 0; flow && edge < wiring->edge_count; edge++) {
		const uint32_t tail = wiring->tail[edge], head = wiring->head[edge];
		const double current = flow[edge];

		add_exactly(&unmet[tail], &lost[tail], -current);
		add_exactly(&unmet[head], &lost[head], current);
	}
	for (uint32_t slot = 0; slot < wiring->slot_count; slot++)
		unmet[slot] += lost[slot];
}

/* Sets the flow that there is while all potentials are 0, and returns its energy. */
static double start_flow(const struct fl_circuit *circuit, const struct fl_demand *demand,
			 double *flow)
{
	const struct fl_wiring *wiring = circuit->wiring;
	double energy = 0;

	if (!demand->drive) {
		memset(flow, 0, wiring->edge_count * sizeof(*flow));
		return 0;
	}
	for (uint32_t edge = 0; edge < wiring->edge_count; edge++) {
		flow[edge] = demand->drive[edge] * circuit->conductance[edge];
		energy += flow[edge] * demand->drive[edge];
	}
	return energy;
}

/* Adds the flow that the potentials cause, and returns its energy. */
static double apply_potentials(const struct fl_circuit *circuit, double *flow)
{
	const struct fl_wiring *wiring = circuit->wiring;
	const double *potential = circuit->potential;
	double energy = 0;

	for (uint32_t edge = 0; edge < wiring->edge_count; edge++) {
		const double voltage =
			potential[wiring->tail[edge]] - potential[wiring->head[edge]];
		const double added = voltage * circuit->conductance[edge];

		flow[edge] += added;
		energy += added * voltage;
	}
	return energy;
}

/* How far the refinement of one flow has come. */
struct progress {
	double allowed;	 /* the energy that the error may have; infinite until it is known */
	double bound;	 /* the energy that it has at most */
	uint32_t budget; /* iterations left */
	bool resumable;	 /* whether the last search of conjugate gradients can go on */
};

/* Runs conjugate gradients about as far as is needed. Restarting loses what the search has learnt,
 * so it goes on for as long as the true error falls in step with its own residual. */
static void search_potentials(struct fl_circuit *circuit, const struct fl_demand *demand,
			      struct progress *progress)
{
	struct fl_conjugate *conjugate = &circuit->conjugate;
	const uint32_t budget = progress->budget;
	double goal;

	if (!progress->resumable || progress->bound > conjugate->energy * 1e6)
		fl_conjugate_start(conjugate, circuit->unmet);
	if (isfinite(progress->bound))
		goal = conjugate->energy * (progress->allowed / progress->bound) / 8;
	else if (demand->weight)
		goal = conjugate->energy * demand->tolerance * demand->tolerance / BOUND_SLACK;
	else
		goal = demand->tolerance * demand->tolerance / BOUND_SLACK;
	goal = fmax(goal, conjugate->energy * 1e-26);
	progress->resumable =
		fl_conjugate_advance(conjugate, goal, &progress->budget, circuit->potential);
	circuit->iterations += budget - progress->budget;
}

static bool refine_by_potentials(struct fl_circuit *circuit, const struct fl_demand *demand,
				 double *flow)
{
	const struct fl_wiring *wiring = circuit->wiring;
	struct progress progress = { INFINITY, INFINITY, MOST_ITERATIONS, false };
	/* Rounding a flow leaves small eddies, which no later round can see or remove. */
	double eddies = ROUNDING_ENERGY * start_flow(circuit, demand, flow);

	find_unmet(circuit, demand, demand->drive ? flow : NULL);
	for (int round = 0; round < MOST_ROUNDS && progress.budget > 0; round++) {
		if (wiring->eliminated)
			fl_elimination_solve(&circuit->elimination, circuit->unmet,
					     circuit->potential);
		else
			search_potentials(circuit, demand, &progress);
		eddies += ROUNDING_ENERGY * apply_potentials(circuit, flow);
		find_unmet(circuit, demand, flow);
		memcpy(circuit->routed, circuit->unmet, (wiring->slot_count + 1) * sizeof(double));
		progress.bound =
			fl_tree_route(&circuit->tree, circuit->resistance, circuit->routed);
		progress.allowed = allowed_energy(circuit, demand, flow) - eddies;
		if (!(progress.allowed > 0 && isfinite(progress.bound)))
			return false;
		if (progress.bound <= progress.allowed) {
			fl_tree_add_routed(&circuit->tree, circuit->routed, flow);
			return true;
		}
	}
	return false;
}

static bool refine_by_cycles(struct fl_circuit *circuit, const struct fl_demand *demand,
			     double *flow)
{
	circuit->fallbacks++;
	fl_cycles_start(&circuit->cycles, circuit->resistance, demand->drive, demand->current);
	for (int round = 0; round < MOST_CYCLE_ROUNDS; round++) {
		const double bound = fl_cycles_measure(&circuit->cycles, flow);

		if (!isfinite(bound))
			return false;
		if (bound <= allowed_energy(circuit, demand, flow))
			return true;
		fl_cycles_correct(&circuit->cycles);
	}
	return false;
}

bool fl_circuit_solve(struct fl_circuit *circuit, const struct fl_demand *demand, double *flow,
		      struct fl_error *error)
{
	return (!circuit->too_wide && refine_by_potentials(circuit, demand, flow)) ||
	       refine_by_cycles(circuit, demand, flow) ||
	       fl_fail(error,
		       "the flows did not converge: the cardinalities span too wide a range");
}
