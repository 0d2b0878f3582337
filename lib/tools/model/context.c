#include "tools/model/context.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "loss/cost.h"

/* Model files depend on these positions. Each summary is a least, a mean and a most. */
enum {
	ONE,
	ESTIMATE,
	COST,
	CHILDREN,
	CHILD_ROWS,
	CHILD_COSTS = CHILD_ROWS + 3,
	PARENT_ROWS = CHILD_COSTS + 3, /* from here on, beyond the paper */
	TABLES = PARENT_ROWS + 3,
	SINGLE,
	AT_FLOOR,
	END
};
_Static_assert((int)PARENT_ROWS == (int)FL_CONTEXT_OF_PAPER, "the paper's positions come first");
_Static_assert((int)END == (int)FL_CONTEXT_WIDTH, "every position has a meaning");

static const double LOG_SCALE = 0.1, RATIO_SCALE = 0.2, COUNT_SCALE = 0.1;

struct node {
	double rows, cost; /* logarithms */
	unsigned children, parents;
};

static void summarise(float *summary, unsigned seen, double value)
{
	const float scaled = (float)(RATIO_SCALE * value);

	summary[0] = seen && summary[0] < scaled ? summary[0] : scaled;
	summary[1] += (scaled - summary[1]) / (float)(seen + 1);
	summary[2] = seen && summary[2] > scaled ? summary[2] : scaled;
}

static bool take_logarithms(const struct fl_graph *graph, const double *estimates,
			    const double *costs, struct node *nodes, struct fl_error *error)
{
	double *rows = calloc((size_t)graph->node_count + graph->edge_count, sizeof(*rows));
	double *edge_costs = rows ? rows + graph->node_count : NULL;
	const bool ok = rows ? fl_clamp_rows(graph, estimates, "cards.postgres", rows, error)
			     : fl_fail_memory(error);

	if (ok && !costs) {
		fl_cost_edges(graph, (struct fl_costing){ FL_COST_INDEX, FL_DEFAULT_LAMBDA }, rows,
			      edge_costs);
		for (uint32_t i = 0; i < graph->edge_count; i++) {
			const struct fl_edge edge = graph->edges[i];
			const double cost = edge_costs[i] +
					    (edge.from == FL_SOURCE ? 0 : nodes[edge.from].cost);

			if (nodes[edge.to].cost == 0 || cost < nodes[edge.to].cost)
				nodes[edge.to].cost = cost;
		}
	}
	for (uint32_t i = 0; ok && i < graph->node_count; i++) {
		nodes[i].rows = log(rows[i]);
		nodes[i].cost = log(fmax(costs ? costs[i] : nodes[i].cost, 1));
	}
	free(rows);
	return ok;
}

static void add_neighbours(const struct fl_graph *graph, struct node *nodes, float *context)
{
	for (uint32_t i = graph->table_count; i < graph->edge_count; i++) {
		const struct fl_edge edge = graph->edges[i];
		struct node *from = &nodes[edge.from], *to = &nodes[edge.to];
		float *lower = context + (size_t)edge.from * FL_CONTEXT_WIDTH;
		float *upper = context + (size_t)edge.to * FL_CONTEXT_WIDTH;

		summarise(lower + CHILD_ROWS, from->children, to->rows - from->rows);
		summarise(lower + CHILD_COSTS, from->children, to->cost - from->cost);
		lower[CHILDREN] = (float)(COUNT_SCALE * ++from->children);
		summarise(upper + PARENT_ROWS, to->parents++, from->rows - to->rows);
	}
}

bool fl_context_fill(const struct fl_design *design, size_t positions, const struct fl_graph *graph,
		     const double *estimates, const double *costs, float *context,
		     struct fl_error *error)
{
	struct node *nodes = calloc(graph->node_count, sizeof(*nodes));
	const bool ok = nodes ? !estimates || take_logarithms(graph, estimates, costs, nodes, error)
			      : fl_fail_memory(error);

	if (ok && !design->without[FL_GROUP_GRAPH])
		add_neighbours(graph, nodes, context);
	for (uint32_t i = 0; ok && i < graph->node_count; i++) {
		float *vector = context + (size_t)i * FL_CONTEXT_WIDTH;
		const size_t tables = fl_set_size(graph->sets[i]);

		vector[ONE] = 1;
		vector[ESTIMATE] = (float)(LOG_SCALE * nodes[i].rows);
		vector[COST] = (float)(LOG_SCALE * nodes[i].cost);
		vector[TABLES] = (float)(COUNT_SCALE * (double)tables);
		vector[SINGLE] = (float)(tables == 1);
		vector[AT_FLOOR] = (float)(estimates && nodes[i].rows == 0);
		memset(vector + positions, 0, (FL_CONTEXT_WIDTH - positions) * sizeof(*vector));
	}
	free(nodes);
	return ok;
}
