/* Cost models: what each edge of a plan graph costs, and how that changes with the cardinalities.
 */
#ifndef FL_LOSS_COST_H
#define FL_LOSS_COST_H

#include "loss/graph.h"

/* What --cost chooses: a model of enum fl_cost_model, or PostgreSQL's cost, which has no edges. */
enum fl_cost { FL_INDEX_COST = FL_COST_INDEX, FL_HASH_COST = FL_COST_HASH, FL_POSTGRES_COST };

struct fl_costing {
	enum fl_cost_model model;
	double lambda;
};

/* Copies `cardinalities` to `rows`, brought into the range that costs are defined on. Fails on a
 * NaN, with a message that calls the array `name`. */
bool fl_clamp_rows(const struct fl_graph *graph, const double *cardinalities, const char *name,
		   double *rows, struct fl_error *error);

/* Fills `costs`, by edge, from clamped `rows`. Each is at least 1. */
void fl_cost_edges(const struct fl_graph *graph, struct fl_costing costing, const double *rows,
		   double *costs);

/* The chain rule: turns a function's derivatives by each edge's cost into its derivatives by the
 * logarithm of each node's rows. */
void fl_cost_gradient(const struct fl_graph *graph, struct fl_costing costing, const double *rows,
		      const double *by_cost, double *by_rows);

#endif
