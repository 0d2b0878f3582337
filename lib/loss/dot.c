#include "loss/dot.h"

#include <math.h>

#define THINNEST 0.6
#define THICKEST 12.0

struct drawing {
	struct fl_buffer *out;
	struct fl_buffer label;
	const struct fl_graph *graph;
	const struct fl_picture *picture;
	double cheapest, dearest; /* of the joins */
};

static bool is_on_path(const struct drawing *drawing, uint32_t node)
{
	const uint32_t *path = drawing->picture->path;

	return path &&
	       (node == FL_SOURCE || path[fl_set_size(drawing->graph->sets[node]) - 1] == node);
}

static void add_label(struct drawing *drawing)
{
	fl_buffer_add(drawing->out, "label=");
	fl_buffer_add_dot_string(drawing->out, fl_buffer_text(&drawing->label));
	drawing->out->failed |= drawing->label.failed;
	fl_buffer_clear(&drawing->label);
}

static void add_caption(struct drawing *drawing)
{
	const struct fl_picture *picture = drawing->picture;

	if (picture->title)
		fl_buffer_format(&drawing->label, "%s\n", picture->title);
	if (picture->costs && drawing->dearest > 0)
		fl_buffer_format(&drawing->label, "colour: cost, from %.3g (blue) to %.3g (red)\n",
				 drawing->cheapest, drawing->dearest);
	if (picture->flows)
		fl_buffer_add(&drawing->label, "thickness: flow\n");
	if (picture->path)
		fl_buffer_add(&drawing->label, "yellow: the cheapest plan\n");
	fl_buffer_add(drawing->out, "\tgraph [rankdir=BT, ranksep=0.8, fontname=Helvetica, ");
	add_label(drawing);
	fl_buffer_add(drawing->out, "];\n");
}

static void add_node_name(struct fl_buffer *out, uint32_t node)
{
	if (node == FL_SOURCE)
		fl_buffer_add(out, "source");
	else
		fl_buffer_format(out, "n%u", node);
}

static void add_node(struct drawing *drawing, uint32_t node)
{
	const struct fl_picture *picture = drawing->picture;

	if (node == FL_SOURCE) {
		fl_buffer_add(&drawing->label, "S");
	} else {
		fl_subplans_add_name(&drawing->label, picture->aliases, drawing->graph->sets[node]);
		if (picture->rows)
			fl_buffer_format(&drawing->label, "\n%.3g", picture->rows[node]);
	}
	fl_buffer_add_char(drawing->out, '\t');
	add_node_name(drawing->out, node);
	fl_buffer_add(drawing->out, " [");
	add_label(drawing);
	if (is_on_path(drawing, node))
		fl_buffer_add(drawing->out, ", fillcolor=\"#ffe680\", penwidth=2.5");
	fl_buffer_add(drawing->out, "];\n");
}

/* From blue through grey to red, by the logarithm of the cost. */
static void add_colour(const struct drawing *drawing, double cost)
{
	static const double stops[3][3] = { { 33, 102, 172 }, { 170, 160, 165 }, { 200, 24, 35 } };
	const double span = log(drawing->dearest / drawing->cheapest);
	const double place = span > 0 ? 2 * fmax(0, log(cost / drawing->cheapest)) / span : 0;
	const int stop = place < 1 ? 0 : 1;

	fl_buffer_add(drawing->out, ", color=\"#");
	for (int channel = 0; channel < 3; channel++) {
		const double low = stops[stop][channel], high = stops[stop + 1][channel];

		fl_buffer_format(drawing->out, "%02x",
				 (unsigned)lround(low + (high - low) * (place - stop)));
	}
	fl_buffer_add_char(drawing->out, '"');
}

static void add_edge(struct drawing *drawing, uint32_t number)
{
	const struct fl_picture *picture = drawing->picture;
	const struct fl_edge *edge = &drawing->graph->edges[number];
	const bool marked = is_on_path(drawing, edge->from) && is_on_path(drawing, edge->to);
	struct fl_buffer *out = drawing->out;

	fl_buffer_add_char(out, '\t');
	add_node_name(out, edge->from);
	fl_buffer_add(out, " -> ");
	add_node_name(out, edge->to);
	if (!picture->costs && !picture->flows && !picture->path) {
		fl_buffer_add(out, ";\n");
		return;
	}
	fl_buffer_add(out, marked ? " [arrowhead=normal" : " [arrowhead=none");
	if (picture->costs)
		add_colour(drawing, picture->costs[number]);
	if (picture->costs && marked && edge->from != FL_SOURCE)
		fl_buffer_format(out, ", label=\" %.3g\"", picture->costs[number]);
	if (picture->flows)
		fl_buffer_format(out, ", penwidth=%.2f",
				 THINNEST + (THICKEST - THINNEST) * fabs(picture->flows[number]));
	if (picture->costs && picture->flows)
		fl_buffer_format(out, ", tooltip=\"cost %.6g, flow %.4f\"", picture->costs[number],
				 picture->flows[number]);
	fl_buffer_add(out, "];\n");
}

bool fl_dot_write(struct fl_buffer *out, const struct fl_graph *graph,
		  const struct fl_picture *picture, struct fl_error *error)
{
	struct drawing drawing = { out, { 0 }, graph, picture, INFINITY, 0 };

	for (uint32_t edge = graph->table_count; picture->costs && edge < graph->edge_count;
	     edge++) {
		drawing.cheapest = fmin(drawing.cheapest, picture->costs[edge]);
		drawing.dearest = fmax(drawing.dearest, picture->costs[edge]);
	}
	fl_buffer_add(out, "digraph plans {\n");
	add_caption(&drawing);
	fl_buffer_add(
		out,
		"\tnode [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica];\n"
		"\tedge [arrowsize=0.7, fontname=Helvetica];\n");
	add_node(&drawing, FL_SOURCE);
	for (uint32_t rank = 0; rank < graph->node_count; rank++)
		add_node(&drawing, graph->order[rank]);
	for (uint32_t edge = 0; edge < graph->edge_count; edge++)
		add_edge(&drawing, edge);
	fl_buffer_add(out, "}\n");
	fl_buffer_free(&drawing.label);
	return fl_buffer_check(out, error);
}
