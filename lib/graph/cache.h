/* Plan graphs by their sub-plans' names, so that the queries of one template share a graph.
 * A zeroed cache is empty. It belongs to one thread, and holds about 32 MB at most beyond the
 * graph that was last asked for. */
#ifndef FL_GRAPH_CACHE_H
#define FL_GRAPH_CACHE_H

#include "base/map.h"
#include "graph/graph.h"

struct fl_named_graph {
	struct fl_subplans subplans;
	struct fl_graph *graph;
};

struct fl_graph_cache {
	struct fl_map keys;		 /* the names, each with its NUL */
	struct fl_named_graph **entries; /* by key number */
	struct fl_arena arena;
	struct fl_buffer key;
	size_t bytes;
};

/* The graph of these sub-plans, in this order, or NULL on failure. It belongs to the cache, and
 * lasts until the next call. */
const struct fl_named_graph *fl_graph_cache_get(struct fl_graph_cache *cache,
						const char *const *names, size_t count,
						struct fl_error *error);

void fl_graph_cache_free(struct fl_graph_cache *cache);

#endif
