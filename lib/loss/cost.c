#include "loss/cost.h"

#include <math.h>
#include <string.h>

/* PostgreSQL's own ceiling on a row count. It keeps every product here finite. */
#define MOST_ROWS 1e100

/* In the hash model, what one row costs, where a look-up in an index costs 1. */
#ifndef HASH_PROBE
#define HASH_PROBE 0.1
#define HASH_BUILD 1.0
#define OUTPUT_ROW 0.1
#endif

/* A join's cost, and its derivatives by the logarithms of the three cardinalities. */
struct join_cost {
	double cost, by_outer, by_inner, by_output;
};

/* The cheaper of a nested loop with an index on the inner table, and one without. */
static inline struct join_cost index_model(double outer, double inner, double lambda)
{
	const double indexed = outer + lambda * inner, looped = outer * inner;

	if (looped <= indexed)
		return (struct join_cost){ looped, looped, looped, 0 };
	return (struct join_cost){ indexed, outer, lambda * inner, 0 };
}

/* The cheaper of those and a hash join, plus a charge for each row that the join makes. */
static inline struct join_cost hash_model(double outer, double inner, double output, double lambda)
{
	const double probe = HASH_PROBE * outer, build = HASH_BUILD * inner;
	struct join_cost join = index_model(outer, inner, lambda);

	if (probe + build < join.cost)
		join = (struct join_cost){ probe + build, probe, build, 0 };
	join.by_output = OUTPUT_ROW * output;
	join.cost += join.by_output;
	return join;
}

static inline struct join_cost cost_join(struct fl_costing costing, const struct fl_edge *edge,
					 const double *rows)
{
	if (costing.model == FL_COST_HASH)
		return hash_model(rows[edge->from], rows[edge->base], rows[edge->to],
				  costing.lambda);
	return index_model(rows[edge->from], rows[edge->base], costing.lambda);
}

void fl_cost_edges(const struct fl_graph *graph, struct fl_costing costing, const double *rows,
		   double *costs)
{
	for (uint32_t edge = 0; edge < graph->table_count; edge++)
		costs[edge] = 1;
	for (uint32_t edge = graph->table_count; edge < graph->edge_count; edge++)
		costs[edge] = cost_join(costing, &graph->edges[edge], rows).cost;
}

void fl_cost_gradient(const struct fl_graph *graph, struct fl_costing costing, const double *rows,
		      const double *by_cost, double *by_rows)
{
	memset(by_rows, 0, graph->node_count * sizeof(*by_rows));
	for (uint32_t i = graph->table_count; i < graph->edge_count; i++) {
		const struct fl_edge *edge = &graph->edges[i];
		const struct join_cost join = cost_join(costing, edge, rows);

		by_rows[edge->from] += by_cost[i] * join.by_outer;
		by_rows[edge->base] += by_cost[i] * join.by_inner;
		if (join.by_output != 0)
			by_rows[edge->to] += by_cost[i] * join.by_output;
	}
}

bool fl_clamp_rows(const struct fl_graph *graph, const double *cardinalities, const char *name,
		   double *rows, struct fl_error *error)
{
	for (uint32_t node = 0; node < graph->node_count; node++) {
		const double value = cardinalities[node], raised = value > 1 ? value : 1;

		if (isnan(value))
			return fl_fail(error, "%s[%u] is not a number", name, node);
		rows[node] = raised < MOST_ROWS ? raised : MOST_ROWS;
	}
	return true;
}

size_t fl_fill_unknown(double *cardinalities, size_t count, double constant)
{
	double largest = 1;
	size_t unknown = 0;

	for (size_t i = 0; i < count; i++) {
		if (isnan(cardinalities[i]))
			unknown++;
		else if (cardinalities[i] > largest)
			largest = cardinalities[i];
	}
	for (size_t i = 0; unknown > 0 && i < count; i++)
		if (isnan(cardinalities[i]))
			cardinalities[i] = isnan(constant) ? 10 * largest : constant;
	return unknown;
}
