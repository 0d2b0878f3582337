/* Plan graphs by their sub-plans' names, so that the queries of one template share a graph.
 * A zeroed cache is empty. It belongs to one thread, and holds about 32 MB at most beyond the
 * graph that was last asked for. */
#ifndef FL_LOSS_CACHE_H
#define FL_LOSS_CACHE_H

#include "core/base/map.h"
#include "loss/graph.h"

struct fl_named_graph {
	struct fl_subplans subplans;
	struct fl_graph *graph;
	struct fl_join_space *space; /* if the cache makes them */
};

struct fl_graph_cache {
	struct fl_map keys;
	struct fl_named_graph **entries; /* by key number */
	struct fl_arena arena;
	size_t bytes;
	bool keeps_all;		/* set this to lift the bound, so that every graph lasts */
	bool makes_join_spaces; /* set this, while it is empty, for PostgreSQL's cost */
};

/* The graph under a key, or NULL. A key is any text that fixes the names and their order, such as
 * the JSON of a record's "subplans". */
const struct fl_named_graph *fl_graph_cache_find(const struct fl_graph_cache *cache,
						 const char *key, size_t length);

/* Builds the graph for a key that was not found, or returns NULL. It may free every other one. */
const struct fl_named_graph *fl_graph_cache_add(struct fl_graph_cache *cache, const char *key,
						size_t length, const char *const *names,
						size_t count, struct fl_error *error);

/* Frees the graphs; the cache may be used again. */
void fl_graph_cache_free(struct fl_graph_cache *cache);

#endif
