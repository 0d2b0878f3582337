/* What PostgreSQL charges for each method of joining two inputs, and how that changes with their
 * rows. The formulas are those of its costsize.c and selfuncs.c, without their rounding. */
#ifndef FL_LOSS_METHODS_H
#define FL_LOSS_METHODS_H

#include "loss/scratch.h"
#include "loss/join_space.h"

/* A number that depends on the rows of one table. */
struct fl_dependent {
	double value;
	double by_rows; /* its derivative by their logarithm */
	uint32_t node;
};

/* A look-up in an index, once for each row of an outer input that holds the tables `outer`. */
struct fl_probe {
	const struct fl_postgres_index *index;
	uint64_t outer;
	double selectivity;
	size_t columns; /* how many of the index's it compares */
	bool unique;	/* it finds one row at most */
};

/* The equalities of one key, and the tables that they hold. */
struct fl_key {
	size_t first, end;
	uint64_t tables;
};

/* A query's constants, arranged for costing. */
struct fl_methods {
	const struct fl_graph *graph;
	const struct fl_postgres_constants *constants;
	uint32_t table_nodes[FL_MAX_TABLES];
	double total_pages;
	struct fl_key *keys;
	size_t key_count;
	struct fl_probe *probes; /* FL_MOST_PROBES a table */
	size_t probe_counts[FL_MAX_TABLES];
};

enum { FL_MOST_PROBES = 32 };

/* All that the costs take from one vector of cardinalities. */
struct fl_sizes {
	double *rows;			  /* by node, clamped */
	struct fl_dependent *probe_costs; /* parallel to the probes */
	struct fl_dependent
		*bucket_shares; /* by column: of a hash table's rows, those of one key */
};

enum fl_method { FL_HASH_JOIN, FL_NESTED_LOOP, FL_INDEX_LOOP };

/* The equalities between the two inputs of a split: one for each key that both hold. */
struct fl_clauses {
	size_t count;
	double selectivity;
	uint32_t columns[2]
			[FL_POSTGRES_INDEX_COLUMNS]; /* the first few, of the larger and smaller */
};

/* One way to make a sub-plan. */
struct fl_join_method {
	enum fl_method method;
	uint32_t outer, inner;
	const struct fl_clauses *clauses;
	const uint32_t *inner_columns;
	bool inner_is_unique;
	uint64_t probes; /* those of the inner table that the outer input can make, a bit each */
};

/* The plan costs `cost`, plus its outer input's cost, plus `inner_runs` times its inner input's.
 * The derivatives of `cost` are by the logarithms of the rows of three nodes. */
struct fl_join_cost {
	double cost, inner_runs;
	double by_outer, by_inner, by_table;
	uint32_t table;
};

bool fl_methods_check(const struct fl_graph *graph, const struct fl_postgres_constants *constants,
		      struct fl_error *error);

void fl_methods_cut(struct fl_methods *methods, const struct fl_graph *graph,
		    const struct fl_postgres_constants *constants, struct fl_scratch *scratch);
void fl_sizes_cut(struct fl_sizes *sizes, const struct fl_methods *methods,
		  struct fl_scratch *scratch);

/* Finds the keys and the probes, after the arrays are cut. */
void fl_methods_prepare(struct fl_methods *methods);

/* Fills the rest of `sizes` from its rows. */
void fl_sizes_complete(struct fl_sizes *sizes, const struct fl_methods *methods);

struct fl_clauses fl_methods_clauses(const struct fl_methods *methods, struct fl_bipartition split);

/* Sets `probes` and `inner_is_unique`, which must be zero, from the two inputs. */
void fl_methods_find_probes(const struct fl_methods *methods, struct fl_join_method *join);

struct fl_join_cost fl_method_cost(const struct fl_methods *methods,
				   const struct fl_join_method *join, const struct fl_sizes *sizes);

/* One probe's cost, when it is repeated for each of `loops` rows. `node` is left at 0. */
struct fl_dependent fl_probe_cost(const struct fl_methods *methods, size_t table,
				  const struct fl_probe *probe, double loops);

#endif
