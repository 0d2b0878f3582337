#include "loss/conjugate.h"

#include "loss/vector.h"

#include <math.h>
#include <string.h>

/* The factor drops the mesh that eliminating a node would put between its neighbours. This share
 * of it is wired to the ground instead: 1 is plain incomplete Cholesky, 0 the modified kind.
 * On real workloads this share takes half the iterations of either. */
#define GROUNDED_SHARE 0.002

void fl_conjugate_cut(struct fl_conjugate *conjugate, const struct fl_wiring *wiring,
		      struct fl_scratch *scratch)
{
	const size_t slices = wiring->slot_count / FL_LANES, slots = wiring->slot_count + 1;

	conjugate->wiring = wiring;
	FL_SCRATCH_CUT(scratch, conjugate->incoming, wiring->incoming.start[slices]);
	FL_SCRATCH_CUT(scratch, conjugate->outgoing, wiring->outgoing.start[slices]);
	FL_SCRATCH_CUT(scratch, conjugate->scale, slots);
	FL_SCRATCH_CUT(scratch, conjugate->diagonal, slots);
	FL_SCRATCH_CUT(scratch, conjugate->residual, slots);
	FL_SCRATCH_CUT(scratch, conjugate->direction, slots);
	FL_SCRATCH_CUT(scratch, conjugate->downward, slots);
	FL_SCRATCH_CUT(scratch, conjugate->upward, slots);
}

/* Sets the scale and the diagonal, and loads the entries unscaled. A pivot is the slot's outgoing
 * conductance plus a leak to the ground, and so is found without cancellation. */
static void find_pivots(const struct fl_conjugate *conjugate, const double *conductance)
{
	const struct fl_wiring *wiring = conjugate->wiring;
	const struct fl_slices *in = &wiring->incoming, *out = &wiring->outgoing;
	double *leak = conjugate->direction, *onward = conjugate->upward;
	double *inverse_pivot = conjugate->downward;

	memset(leak, 0, (wiring->slot_count + 1) * sizeof(*leak));
	for (uint32_t edge = 0; edge < wiring->source_edge_count; edge++)
		leak[wiring->head[edge]] = conductance[edge];
	onward[wiring->slot_count] = inverse_pivot[wiring->slot_count] = 0;

	for (size_t slot = 0, slice = 0; slot < wiring->slot_count; slot += FL_LANES, slice++) {
		fl_vector own_leak = FL_VECTOR_OF(leak + slot), total = own_leak,
			  own_onward = { 0 };

		for (size_t at = out->start[slice]; at < out->start[slice + 1]; at += FL_LANES) {
			const fl_vector entry = FL_VECTOR_GATHER(conductance, out->edge + at);

			FL_VECTOR_AT(conjugate->outgoing + at) = entry;
			own_onward += entry;
		}
		for (size_t at = in->start[slice]; at < in->start[slice + 1]; at += FL_LANES) {
			const uint32_t *from = in->neighbour + at;
			const fl_vector entry = FL_VECTOR_GATHER(conductance, in->edge + at);
			const fl_vector dropped = FL_VECTOR_GATHER(onward, from) - entry;

			FL_VECTOR_AT(conjugate->incoming + at) = entry;
			total += entry;
			own_leak += entry * FL_VECTOR_GATHER(inverse_pivot, from) *
				    (FL_VECTOR_GATHER(leak, from) + GROUNDED_SHARE * dropped);
		}
		FL_VECTOR_AT(leak + slot) = own_leak;
		FL_VECTOR_AT(onward + slot) = own_onward;
		for (size_t lane = 0; lane < FL_LANES; lane++) {
			const double pivot = own_leak[lane] + own_onward[lane];
			const double inverse = pivot > 0 ? 1 / pivot : 0;

			inverse_pivot[slot + lane] = inverse;
			conjugate->scale[slot + lane] = sqrt(inverse);
			conjugate->diagonal[slot + lane] =
				(total[lane] + own_onward[lane]) * inverse - 2;
		}
	}
	conjugate->scale[wiring->slot_count] = 0;
}

static void scale_entries(const struct fl_conjugate *conjugate, const struct fl_slices *slices,
			  double *entries)
{
	const uint32_t slot_count = conjugate->wiring->slot_count;
	const double *scale = conjugate->scale;

	for (size_t slot = 0, slice = 0; slot < slot_count; slot += FL_LANES, slice++) {
		const size_t end = slices->start[slice + 1];

		for (size_t at = slices->start[slice]; at < end; at += FL_LANES)
			FL_VECTOR_AT(entries + at) *=
				FL_VECTOR_OF(scale + slot) *
				FL_VECTOR_GATHER(scale, slices->neighbour + at);
	}
}

void fl_conjugate_factor(struct fl_conjugate *conjugate, const double *conductance)
{
	find_pivots(conjugate, conductance);
	scale_entries(conjugate, &conjugate->wiring->incoming, conjugate->incoming);
	scale_entries(conjugate, &conjugate->wiring->outgoing, conjugate->outgoing);
}

/* Adds one slice's rows, times `vector`, to `sum`. */
FL_KERNEL void add_slice(fl_vector *sum, const struct fl_slices *slices, size_t slice,
			 const double *entries, const double *vector)
{
	const size_t end = slices->start[slice + 1];

	for (size_t at = slices->start[slice]; at < end; at += FL_LANES)
		*sum += FL_VECTOR_OF(entries + at) *
			FL_VECTOR_GATHER(vector, slices->neighbour + at);
}

void fl_conjugate_start(struct fl_conjugate *conjugate, const double *current)
{
	const struct fl_wiring *wiring = conjugate->wiring;
	double *residual = conjugate->residual;
	fl_vector squares = { 0 };

	residual[wiring->slot_count] = 0;
	for (size_t slot = 0; slot < wiring->slot_count; slot += FL_LANES) {
		fl_vector sum =
			FL_VECTOR_OF(current + slot) * FL_VECTOR_OF(conjugate->scale + slot);

		add_slice(&sum, &wiring->incoming, slot / FL_LANES, conjugate->incoming, residual);
		FL_VECTOR_AT(residual + slot) = sum;
		squares += sum * sum;
	}
	memset(conjugate->direction, 0, wiring->slot_count * sizeof(double));
	conjugate->energy = FL_VECTOR_SUM(squares);
	conjugate->momentum = 0;
}

/* Takes the next direction and applies the system to it, which gives downward + upward. Returns
 * the product of the two. The structures are copied so that no store can be thought to alter them.
 */
FL_KERNEL double sweep(const struct fl_conjugate *conjugate)
{
	const struct fl_conjugate c = *conjugate;
	const struct fl_wiring wiring = *c.wiring;
	fl_vector curvature = { 0 };

	for (size_t slot = wiring.slot_count; slot > 0;) {
		fl_vector sum;

		slot -= FL_LANES;
		sum = FL_VECTOR_OF(c.residual + slot) +
		      FL_VECTOR_OF(c.direction + slot) * c.momentum;
		FL_VECTOR_AT(c.direction + slot) = sum;
		add_slice(&sum, &wiring.outgoing, slot / FL_LANES, c.outgoing, c.downward);
		FL_VECTOR_AT(c.downward + slot) = sum;
	}
	for (size_t slot = 0; slot < wiring.slot_count; slot += FL_LANES) {
		const fl_vector direction = FL_VECTOR_OF(c.direction + slot);
		const fl_vector downward = FL_VECTOR_OF(c.downward + slot);
		fl_vector sum = direction + FL_VECTOR_OF(c.diagonal + slot) * downward;

		add_slice(&sum, &wiring.incoming, slot / FL_LANES, c.incoming, c.upward);
		FL_VECTOR_AT(c.upward + slot) = sum;
		curvature += direction * (downward + sum);
	}
	return FL_VECTOR_SUM(curvature);
}

/* Moves `length` along the direction, and returns the new energy. */
FL_KERNEL double step(const struct fl_conjugate *conjugate, double length, double *solution)
{
	const struct fl_conjugate c = *conjugate;
	const size_t slot_count = c.wiring->slot_count;
	fl_vector squares = { 0 };

	for (size_t slot = 0; slot < slot_count; slot += FL_LANES) {
		const fl_vector downward = FL_VECTOR_OF(c.downward + slot);
		const fl_vector residual = FL_VECTOR_OF(c.residual + slot) -
					   (downward + FL_VECTOR_OF(c.upward + slot)) * length;

		FL_VECTOR_AT(solution + slot) += downward * length;
		FL_VECTOR_AT(c.residual + slot) = residual;
		squares += residual * residual;
	}
	return FL_VECTOR_SUM(squares);
}

FL_KERNEL bool iterate(struct fl_conjugate *conjugate, double goal, uint32_t *budget,
		       double *solution)
{
	while (conjugate->energy > goal) {
		double curvature, energy;

		if (*budget == 0)
			return false;
		--*budget;
		curvature = sweep(conjugate);
		if (!(curvature > 0))
			return false;
		energy = step(conjugate, conjugate->energy / curvature, solution);
		conjugate->momentum = energy / conjugate->energy;
		conjugate->energy = energy;
	}
	return true;
}

FL_AVX2 static bool iterate_avx2(struct fl_conjugate *conjugate, double goal, uint32_t *budget,
				 double *solution)
{
	return iterate(conjugate, goal, budget, solution);
}

bool fl_conjugate_advance(struct fl_conjugate *conjugate, double goal, uint32_t *budget,
			  double *potential)
{
	const uint32_t slot_count = conjugate->wiring->slot_count;
	bool reached;

	memset(potential, 0, slot_count * sizeof(*potential));
	reached = FL_HAS_AVX2() ? iterate_avx2(conjugate, goal, budget, potential)
				: iterate(conjugate, goal, budget, potential);
	for (size_t slot = 0; slot < slot_count; slot += FL_LANES)
		FL_VECTOR_AT(potential + slot) *= FL_VECTOR_OF(conjugate->scale + slot);
	return reached;
}
