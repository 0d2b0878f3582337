/* A picture of a plan graph, for Graphviz. */
#ifndef FL_LOSS_DOT_H
#define FL_LOSS_DOT_H

#include "loss/graph.h"

/* All but `aliases` may be NULL, which leaves that part out. */
struct fl_picture {
	const char *const *aliases; /* in bytewise order */
	const char *title;
	const double *rows;   /* by node: written under its name */
	const double *costs;  /* by edge: its colour, from blue (cheap) to red */
	const double *flows;  /* by edge: its thickness */
	const uint32_t *path; /* as fl_plan_cost fills it: marked */
};

/* Adds one `digraph`, ending in a newline. */
bool fl_dot_write(struct fl_buffer *out, const struct fl_graph *graph,
		  const struct fl_picture *picture, struct fl_error *error);

#endif
