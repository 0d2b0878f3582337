#include "loss/wiring.h"

#include "loss/vector.h"

#include <stdlib.h>

/* Measured: beyond this many nodes, conjugate gradients beat elimination. */
#define MOST_NODES_TO_ELIMINATE 400

struct placement {
	uint32_t node, rank;
	uint32_t level, in_degree, out_degree;
};

static int compare_placements(const void *left, const void *right)
{
	const struct placement *a = left, *b = right;

	if (a->level != b->level)
		return a->level < b->level ? -1 : 1;
	if (a->in_degree != b->in_degree)
		return a->in_degree < b->in_degree ? -1 : 1;
	if (a->out_degree != b->out_degree)
		return a->out_degree < b->out_degree ? -1 : 1;
	return a->rank < b->rank ? -1 : 1;
}

/* Name order keeps the rows short. */
static void place_by_name(struct fl_wiring *wiring, const struct fl_graph *graph, uint32_t *slots)
{
	for (uint32_t rank = 0; rank < graph->node_count; rank++)
		slots[graph->order[rank]] = rank;
	wiring->slot_count = fl_vector_ceiling(graph->node_count);
}

/* Slots of like degree share a slice, so that it needs little padding. */
static bool place_by_degree(struct fl_wiring *wiring, const struct fl_graph *graph, uint32_t *slots)
{
	struct placement *placements = calloc(graph->node_count, sizeof(*placements));
	uint32_t slot = 0;

	if (!placements)
		return false;
	for (uint32_t rank = 0; rank < graph->node_count; rank++) {
		const uint32_t node = graph->order[rank];

		placements[node].node = node;
		placements[node].rank = rank;
		placements[node].level = (uint32_t)fl_set_size(graph->sets[node]);
	}
	for (uint32_t edge = graph->table_count; edge < graph->edge_count; edge++) {
		placements[graph->edges[edge].from].out_degree++;
		placements[graph->edges[edge].to].in_degree++;
	}
	qsort(placements, graph->node_count, sizeof(*placements), compare_placements);
	for (uint32_t i = 0; i < graph->node_count; i++) {
		if (i > 0 && placements[i].level != placements[i - 1].level)
			slot = fl_vector_ceiling(slot);
		slots[placements[i].node] = slot++;
	}
	wiring->slot_count = fl_vector_ceiling(slot);
	free(placements);
	return true;
}

static bool connect_slots(struct fl_wiring *wiring, const struct fl_graph *graph)
{
	uint32_t *slots = calloc(graph->node_count, sizeof(*slots));
	bool ok;

	wiring->tail = calloc(graph->edge_count, sizeof(*wiring->tail));
	wiring->head = calloc(graph->edge_count, sizeof(*wiring->head));
	ok = slots && wiring->tail && wiring->head;
	if (ok && wiring->eliminated)
		place_by_name(wiring, graph, slots);
	else if (ok)
		ok = place_by_degree(wiring, graph, slots);
	if (ok) {
		for (uint32_t edge = 0; edge < graph->edge_count; edge++) {
			const uint32_t from = graph->edges[edge].from;

			wiring->tail[edge] = from == FL_SOURCE ? wiring->slot_count : slots[from];
			wiring->head[edge] = slots[graph->edges[edge].to];
		}
		wiring->sink = slots[graph->whole];
	}
	free(slots);
	return ok;
}

/* Eliminating a row fills the rows below it as far as it reaches, so the ends never fall. */
static bool plan_rows(struct fl_wiring *wiring)
{
	uint32_t end = 0;

	wiring->row_origin = calloc(wiring->slot_count + 1, sizeof(*wiring->row_origin));
	wiring->row_end = calloc(wiring->slot_count + 1, sizeof(*wiring->row_end));
	if (!wiring->row_origin || !wiring->row_end)
		return false;
	/* Heads rise with the edge's number, so the last one seen is the furthest. */
	for (uint32_t edge = wiring->source_edge_count; edge < wiring->edge_count; edge++)
		wiring->row_end[wiring->tail[edge]] = wiring->head[edge] + 1;
	for (uint32_t row = 0; row < wiring->slot_count; row++) {
		if (end < wiring->row_end[row])
			end = wiring->row_end[row];
		end = fl_vector_ceiling(end > row ? end : row + 1);
		wiring->row_end[row] = end;
		wiring->row_origin[row] = wiring->matrix_size - fl_vector_floor(row);
		wiring->matrix_size += end - fl_vector_floor(row);
	}
	return true;
}

/* Sets where each slice starts, from the degree of each slot, and returns the number of entries. */
static uint32_t size_slices(uint32_t *start, const uint32_t *degrees, uint32_t slot_count)
{
	uint32_t entries = 0;

	for (uint32_t slot = 0; slot < slot_count; slot += FL_LANES) {
		uint32_t widest = 0;

		for (uint32_t lane = 0; lane < FL_LANES; lane++)
			if (widest < degrees[slot + lane])
				widest = degrees[slot + lane];
		entries += widest * FL_LANES;
		start[slot / FL_LANES + 1] = entries;
	}
	return entries;
}

/* Lists each edge under its slot in `owner`, with its slot in `other` as the neighbour. */
static bool plan_slices(struct fl_slices *slices, const struct fl_wiring *wiring,
			const uint32_t *owner, const uint32_t *other)
{
	uint32_t *degrees = calloc(wiring->slot_count + 1, sizeof(*degrees));
	uint32_t entries = 0;

	slices->start = calloc(wiring->slot_count / FL_LANES + 1, sizeof(*slices->start));
	if (degrees && slices->start) {
		for (uint32_t edge = wiring->source_edge_count; edge < wiring->edge_count; edge++)
			degrees[owner[edge]]++;
		entries = size_slices(slices->start, degrees, wiring->slot_count);
		slices->neighbour = calloc(entries + 1, sizeof(*slices->neighbour));
		slices->edge = calloc(entries + 1, sizeof(*slices->edge));
	}
	if (!degrees || !slices->start || !slices->neighbour || !slices->edge) {
		free(degrees);
		return false;
	}
	for (uint32_t entry = 0; entry < entries; entry++) {
		slices->neighbour[entry] = wiring->slot_count;
		slices->edge[entry] = wiring->edge_count;
	}
	for (uint32_t edge = wiring->source_edge_count; edge < wiring->edge_count; edge++) {
		const uint32_t slot = owner[edge];
		const uint32_t entry = slices->start[slot / FL_LANES] + --degrees[slot] * FL_LANES +
				       slot % FL_LANES;

		slices->neighbour[entry] = other[edge];
		slices->edge[entry] = edge;
	}
	free(degrees);
	return true;
}

static bool plan_matrix(struct fl_wiring *wiring)
{
	if (wiring->eliminated)
		return plan_rows(wiring);
	return plan_slices(&wiring->incoming, wiring, wiring->head, wiring->tail) &&
	       plan_slices(&wiring->outgoing, wiring, wiring->tail, wiring->head);
}

struct fl_wiring *fl_wiring_create(const struct fl_graph *graph)
{
	struct fl_wiring *wiring = calloc(1, sizeof(*wiring));

	if (!wiring)
		return NULL;
	wiring->edge_count = graph->edge_count;
	wiring->source_edge_count = graph->table_count;
	wiring->eliminated = graph->node_count <= MOST_NODES_TO_ELIMINATE;
	if (!connect_slots(wiring, graph) || !plan_matrix(wiring)) {
		fl_wiring_free(wiring);
		return NULL;
	}
	return wiring;
}

static void free_slices(struct fl_slices *slices)
{
	free(slices->start);
	free(slices->neighbour);
	free(slices->edge);
}

void fl_wiring_free(struct fl_wiring *wiring)
{
	if (!wiring)
		return;
	free_slices(&wiring->incoming);
	free_slices(&wiring->outgoing);
	free(wiring->row_origin);
	free(wiring->row_end);
	free(wiring->tail);
	free(wiring->head);
	free(wiring);
}
