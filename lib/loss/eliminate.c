#include "loss/eliminate.h"

#include "loss/vector.h"

#include <assert.h>
#include <string.h>

void fl_elimination_cut(struct fl_elimination *elimination, const struct fl_wiring *wiring,
			struct fl_scratch *scratch)
{
	elimination->wiring = wiring;
	FL_SCRATCH_CUT(scratch, elimination->matrix, wiring->matrix_size);
	FL_SCRATCH_CUT(scratch, elimination->to_ground, wiring->slot_count);
	FL_SCRATCH_CUT(scratch, elimination->inverse_pivot, wiring->slot_count);
}

/* Replaces the star around the slot `pivot` with a mesh between its neighbours. */
FL_KERNEL void eliminate_slot(const struct fl_elimination *elimination, uint32_t pivot)
{
	static const double right_of_diagonal[FL_LANES][FL_LANES] = {
		{ 0, 1, 1, 1 }, { 0, 0, 1, 1 }, { 0, 0, 0, 1 }, { 0, 0, 0, 0 }
	};
	const uint32_t *origin = elimination->wiring->row_origin;
	const size_t first = fl_vector_floor(pivot), end = elimination->wiring->row_end[pivot];
	double *matrix = elimination->matrix, *to_ground = elimination->to_ground;
	double *star = matrix + origin[pivot];
	const double leak = to_ground[pivot];
	fl_vector sums = { 0 };
	double total, inverse;

	/* Updates go by whole lanes, and have spilled over the diagonal. */
	FL_VECTOR_AT(star + first) *= FL_VECTOR_OF(right_of_diagonal[pivot % FL_LANES]);
	for (size_t column = first; column < end; column += FL_LANES)
		sums += FL_VECTOR_OF(star + column);
	total = FL_VECTOR_SUM(sums) + leak;
	inverse = total > 0 ? 1 / total : 0;
	elimination->inverse_pivot[pivot] = inverse;

	/* Four rows at a time. Those that are already eliminated have a share of 0. */
	for (size_t block = first; block < end; block += FL_LANES) {
		const fl_vector share = FL_VECTOR_OF(star + block) * inverse;
		double *row0 = matrix + origin[block], *row1 = matrix + origin[block + 1];
		double *row2 = matrix + origin[block + 2], *row3 = matrix + origin[block + 3];

		if (FL_VECTOR_SUM(share) == 0)
			continue;
		FL_VECTOR_AT(to_ground + block) += share * leak;
		for (size_t column = block; column < end; column += FL_LANES) {
			const fl_vector ray = FL_VECTOR_OF(star + column);

			FL_VECTOR_AT(row0 + column) += ray * share[0];
			FL_VECTOR_AT(row1 + column) += ray * share[1];
			FL_VECTOR_AT(row2 + column) += ray * share[2];
			FL_VECTOR_AT(row3 + column) += ray * share[3];
		}
	}
}

FL_KERNEL void eliminate_all(const struct fl_elimination *elimination)
{
	for (uint32_t pivot = 0; pivot < elimination->wiring->slot_count; pivot++)
		eliminate_slot(elimination, pivot);
}

FL_AVX2 static void eliminate_all_avx2(const struct fl_elimination *elimination)
{
	eliminate_all(elimination);
}

void fl_elimination_factor(struct fl_elimination *elimination, const double *conductance)
{
	const struct fl_wiring *wiring = elimination->wiring;

	assert(wiring->eliminated && wiring->slot_count % FL_LANES == 0);
	memset(elimination->matrix, 0, wiring->matrix_size * sizeof(double));
	memset(elimination->to_ground, 0, wiring->slot_count * sizeof(double));
	for (uint32_t edge = 0; edge < wiring->source_edge_count; edge++)
		elimination->to_ground[wiring->head[edge]] = conductance[edge];
	for (uint32_t edge = wiring->source_edge_count; edge < wiring->edge_count; edge++)
		elimination->matrix[wiring->row_origin[wiring->tail[edge]] + wiring->head[edge]] =
			conductance[edge];
	if (FL_HAS_AVX2())
		eliminate_all_avx2(elimination);
	else
		eliminate_all(elimination);
}

FL_KERNEL void substitute(const struct fl_elimination *elimination, double *current,
			  double *potential)
{
	const struct fl_wiring *wiring = elimination->wiring;

	for (uint32_t slot = 0; slot < wiring->slot_count; slot++) {
		const double *star = elimination->matrix + wiring->row_origin[slot];
		const double rise = current[slot] * elimination->inverse_pivot[slot];
		const size_t end = wiring->row_end[slot];

		potential[slot] = rise;
		if (rise == 0)
			continue;
		for (size_t column = fl_vector_floor(slot); column < end; column += FL_LANES)
			FL_VECTOR_AT(current + column) += FL_VECTOR_OF(star + column) * rise;
	}
	for (uint32_t slot = wiring->slot_count; slot-- > 0;) {
		const double *star = elimination->matrix + wiring->row_origin[slot];
		const size_t next_block = fl_vector_floor(slot) + FL_LANES;
		fl_vector sums = { 0 };
		double sum;

		/* From the far end, because the nearest potentials have only just been stored. */
		for (size_t column = wiring->row_end[slot]; column > next_block;) {
			column -= FL_LANES;
			sums += FL_VECTOR_OF(star + column) * FL_VECTOR_OF(potential + column);
		}
		sum = FL_VECTOR_SUM(sums);
		for (size_t column = next_block - 1; column > slot; column--)
			sum += star[column] * potential[column];
		potential[slot] += sum * elimination->inverse_pivot[slot];
	}
}

FL_AVX2 static void substitute_avx2(const struct fl_elimination *elimination, double *current,
				    double *potential)
{
	substitute(elimination, current, potential);
}

void fl_elimination_solve(const struct fl_elimination *elimination, double *current,
			  double *potential)
{
	if (FL_HAS_AVX2())
		substitute_avx2(elimination, current, potential);
	else
		substitute(elimination, current, potential);
}
