/* A plan graph laid out for solving: the part of the work that no cardinality changes.
 *
 * Nodes are renumbered into slots, smaller sub-plans first. Some slots are padding, with no edge.
 * The source is the ground, and has the slot after the last. Edges keep their numbers. */
#ifndef FL_LOSS_WIRING_H
#define FL_LOSS_WIRING_H

#include "loss/graph.h"

/* Each slot's edges in one direction. A slice is FL_LANES slots of one level, which do not depend
 * on each other; their entries are interleaved, and padded with the edge after the last. */
struct fl_slices {
	uint32_t *start;     /* where each slice's entries begin, and where the last one's end */
	uint32_t *neighbour; /* the slot at the other end of each entry */
	uint32_t *edge;
};

struct fl_wiring {
	uint32_t slot_count; /* a multiple of FL_LANES; also the ground's slot */
	uint32_t edge_count;
	uint32_t source_edge_count; /* these come first */
	uint32_t sink;		    /* the slot of the whole query */
	uint32_t *tail, *head;	    /* each edge's slots */

	/* A small graph is solved by elimination. Row i of its matrix holds the columns from
	 * fl_vector_floor(i) up to row_end[i], and column j of it lies at row_origin[i] + j. */
	bool eliminated;
	uint32_t *row_origin, *row_end;
	uint32_t matrix_size;

	/* Any other is solved by conjugate gradients. Edges from the source are in neither. */
	struct fl_slices incoming, outgoing;
};

/* Returns NULL if memory runs out. */
struct fl_wiring *fl_wiring_create(const struct fl_graph *graph);

/* Accepts NULL. */
void fl_wiring_free(struct fl_wiring *wiring);

#endif
