/* libflowloss: P-Cost, Flow-Loss and its gradient, from plain arrays. See flowloss(3).
 *
 * A node is a position in the array of sub-plans that the graph was built from, and every array
 * of cardinalities runs parallel to that one. A cardinality under 1 counts as 1, one over 1e100
 * as 1e100, and NaN is refused. A function that fails returns false or NULL and fills `error`.
 * The library keeps no pointer to the caller's cardinalities, and has no global state. */
#ifndef FLOWLOSS_H
#define FLOWLOSS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FL_EXPORT __attribute__((visibility("default")))

#define FL_GRAPH_MAX_NODES 2000000
#define FL_DEFAULT_LAMBDA 0.001
#define FL_DEFAULT_TOLERANCE 1e-8

/* The empty sub-plan, where every plan starts. It is in none of the caller's arrays. */
#define FL_SOURCE UINT32_MAX

#ifndef FL_BASE_ERROR_H /* inside the library, that header has defined it */
struct fl_error {
	char message[1024];
};
#endif

/* Joining the sub-plan `from` with `base` gives `to`. All three are nodes. `base` is a single
 * table, unless no sub-plan has all of the tables of `to` but one. */
struct fl_edge {
	uint32_t from, to, base;
};

/* What it costs to join u rows with a table of b rows, giving v rows. */
enum fl_cost_model {
	FL_COST_INDEX, /* min(u + lambda b, u b) */
	FL_COST_HASH   /* also knows hash joins, and charges for v */
};

struct fl_graph;  /* never changes: any number of threads may share one */
struct fl_solver; /* settings and scratch memory: one thread at a time */

/* Builds the plan graph of `count` sub-plans, in any order. Each is a set of tables: bit i stands
 * for the i-th alias in bytewise order. The caller frees it with fl_graph_free. */
FL_EXPORT struct fl_graph *fl_graph_create(const uint64_t *sets, size_t count,
					   struct fl_error *error);

/* The same from names, such as "kt t": aliases joined by a space, as in a record's `subplans`. */
FL_EXPORT struct fl_graph *fl_graph_create_named(const char *const *names, size_t count,
						 struct fl_error *error);

/* Accepts NULL. */
FL_EXPORT void fl_graph_free(struct fl_graph *graph);

/* The edges and their number. Those from FL_SOURCE come first, and every edge into a node comes
 * before any edge out of it. The array belongs to the graph. */
FL_EXPORT const struct fl_edge *fl_graph_edges(const struct fl_graph *graph, size_t *count);

/* A solver with the default settings and no graph. The caller frees it with fl_solver_free. */
FL_EXPORT struct fl_solver *fl_solver_create(struct fl_error *error);

/* Accepts NULL. Leaves the graph alone. */
FL_EXPORT void fl_solver_free(struct fl_solver *solver);

/* Makes `graph`, which must outlive them, the subject of the calls that follow. This is cheap, and
 * allocates only if the graph needs more memory than any before it. No later call allocates. */
FL_EXPORT bool fl_solver_use(struct fl_solver *solver, const struct fl_graph *graph,
			     struct fl_error *error);

/* The default is FL_COST_INDEX with FL_DEFAULT_LAMBDA. Lambda must be from 0 to 1e6. */
FL_EXPORT bool fl_solver_set_cost_model(struct fl_solver *solver, enum fl_cost_model model,
					double lambda, struct fl_error *error);

/* The error allowed in the loss, as a fraction of it: from 1e-12 to 0.1. The gradient is solved to
 * the same fraction of the loss. */
FL_EXPORT bool fl_solver_set_tolerance(struct fl_solver *solver, double tolerance,
				       struct fl_error *error);

/* Flow-Loss of `estimate` against `truth`. Unless it is NULL, fills `gradient` with
 * d loss / d ln(estimate) for each node, taken at the clamped estimates. */
FL_EXPORT bool fl_flow_loss(struct fl_solver *solver, const double *estimate, const double *truth,
			    double *loss, double *gradient, struct fl_error *error);

/* P-Cost: what the joins of the plan that is cheapest under `estimate` cost under `truth`. Unless
 * it is NULL, fills `path` with that plan's nodes, one a table: its first table, and then its
 * joins, each after its inputs. */
FL_EXPORT bool fl_plan_cost(struct fl_solver *solver, const double *estimate, const double *truth,
			    double *cost, uint32_t *path, struct fl_error *error);

/* Fills `costs`, which runs parallel to the edges. An edge from FL_SOURCE costs 1. */
FL_EXPORT bool fl_edge_costs(struct fl_solver *solver, const double *cardinalities, double *costs,
			     struct fl_error *error);

/* Fills `flows`, which runs parallel to the edges, with each one's share of a unit of current,
 * to within the tolerance. A flow against the edge's direction is negative. */
FL_EXPORT bool fl_edge_flows(struct fl_solver *solver, const double *cardinalities, double *flows,
			     struct fl_error *error);

/* Replaces each NaN with `constant` or, if that is NaN too, with ten times the largest number in
 * the array (which counts as at least 1). Returns how many it replaced. */
FL_EXPORT size_t fl_fill_unknown(double *cardinalities, size_t count, double constant);

/* PostgreSQL's own cost: bushy plans of hash joins, nested loops and loops over an index. The
 * constants are those of a record's `cost_constants`; see flowloss-record(5). */

struct fl_postgres_settings {
	double seq_page_cost, random_page_cost;
	double cpu_tuple_cost, cpu_index_tuple_cost, cpu_operator_cost;
	double cache_pages; /* effective_cache_size */
	double hash_bytes;  /* work_mem times hash_mem_multiplier */
};

struct fl_postgres_table {
	double rows, pages;	 /* before any filter */
	double all_visible;	 /* the share of its pages that an index-only scan skips */
	double filter_operators; /* what its filters cost a row, in operators */
	double scan_cost;	 /* of its cheapest scan, with the filters */
};

/* A column that an equality joins. */
struct fl_postgres_column {
	uint32_t table; /* its bit in a set of tables */
	double distinct;
	double not_null; /* a share of the rows */
	double skew;	 /* the rows of its most common value, over the mean */
};

struct fl_postgres_equality {
	uint32_t key;	      /* the same for all equalities among columns that must be equal */
	uint32_t left, right; /* columns */
	double selectivity;   /* the share of all pairs of rows that the planner expects to pass */
};

#define FL_POSTGRES_INDEX_COLUMNS 4

struct fl_postgres_index {
	uint32_t columns[FL_POSTGRES_INDEX_COLUMNS]; /* its leading ones, as far as they are joined
						      */
	uint32_t column_count;
	double pages;
	double correlation; /* of its order with the table's */
	bool unique;	    /* on `columns` */
	bool covering;	    /* it holds every column that the query needs */
};

struct fl_postgres_constants {
	struct fl_postgres_settings settings;
	const struct fl_postgres_table *tables; /* one for each bit of the graph's sets */
	const struct fl_postgres_column *columns;
	const struct fl_postgres_equality *equalities; /* in the order of their keys */
	const struct fl_postgres_index *indexes;
	size_t table_count, column_count, equality_count, index_count;
};

struct fl_join_space; /* never changes: any number of threads may share one */

/* The ways to join each sub-plan of `graph`, which must outlive them, from two others. The caller
 * frees them with fl_join_space_free, which accepts NULL. */
FL_EXPORT struct fl_join_space *fl_join_space_create(const struct fl_graph *graph,
						     struct fl_error *error);
FL_EXPORT void fl_join_space_free(struct fl_join_space *space);

/* As fl_solver_use, but until the next call of either, fl_flow_loss and fl_plan_cost are in
 * PostgreSQL's cost, and the functions on edges fail. The solver keeps pointers to the space, the
 * constants and their arrays for that long. */
FL_EXPORT bool fl_solver_use_postgres(struct fl_solver *solver, const struct fl_join_space *space,
				      const struct fl_postgres_constants *constants,
				      struct fl_error *error);

#ifdef __cplusplus
}
#endif

#endif
