/* One step of a random walk: from a row of each table of a sub-plan, to a row of one more table. */
#ifndef FL_COUNT_STEP_H
#define FL_COUNT_STEP_H

#include "core/base/random.h"
#include "tools/count/bound_query.h"

/* An index on a scan, kept across sub-plans and queries. */
struct fl_scan_index {
	struct fl_cache_entry entry;
	struct fl_index index;
	size_t largest_group;
};

/* What the steps of one query have in common. Zero it and set `bound`. */
struct fl_walk_graph {
	struct fl_bound_query *bound;
	const struct fl_scan *tables[FL_MAX_TABLES];
	struct fl_map index_names;
	struct fl_scan_index **indexes;	       /* by name; pinned */
	const struct fl_tuples **truth_tables; /* those that a planned step checks */
};

struct fl_step {
	size_t table;
	const struct fl_scan_index *index; /* on every column that an equality binds */
	struct fl_key_place key_from[FL_MAX_ARITY];
	const struct fl_condition **checks; /* the other joins that the table completes */
	size_t check_count;
	uint64_t checked_tables;
};

/* The walks that are still alive. */
struct fl_walks {
	size_t count;
	uint32_t *rows;	 /* for each walk, a row of each of the query's tables */
	double *weights; /* the inverse of the chance of taking the walk */
};

/* Plans the step from `parent`, which may be empty, to `table`. Its arrays live in `arena`. */
enum fl_count_status fl_step_plan(struct fl_walk_graph *graph, uint64_t parent, size_t table,
				  struct fl_arena *arena, struct fl_step *step,
				  struct fl_error *error);

/* Makes room for `capacity` walks. Free them even on failure. */
bool fl_walks_allocate(const struct fl_walk_graph *graph, struct fl_walks *walks, size_t capacity,
		       struct fl_error *error);
void fl_walks_free(const struct fl_walk_graph *graph, struct fl_walks *walks);

/* Makes `count` walks that have not reached any table yet. */
void fl_walks_start(struct fl_walks *walks, size_t count);

/* Fills `longer` with the `walks` that survive `step`. If `choices` is not NULL, it gets the
 * number of rows that each of them had to choose from. */
void fl_walks_extend(const struct fl_walk_graph *graph, const struct fl_step *step,
		     const struct fl_walks *walks, struct fl_walks *longer, uint32_t *choices,
		     struct fl_random *random);

void fl_walk_graph_free(struct fl_walk_graph *graph);

#endif
