#include "graph/cache.h"

#include <string.h>

#define MOST_BYTES ((size_t)32 << 20)

/* Roughly what a graph and its wiring take. */
#define BYTES_A_NODE 32
#define BYTES_AN_EDGE 40
#define BYTES_A_GRAPH 512

static void forget_graphs(struct fl_graph_cache *cache)
{
	for (size_t i = 0; i < cache->keys.count; i++)
		fl_graph_free(cache->entries[i]->graph);
	fl_map_free(&cache->keys);
	fl_arena_free(&cache->arena);
	cache->entries = NULL;
	cache->bytes = 0;
}

/* Adds the graph of `names` under the cache's current key. */
static const struct fl_named_graph *add_graph(struct fl_graph_cache *cache,
					      const char *const *names, size_t count,
					      struct fl_error *error)
{
	struct fl_named_graph *entry = FL_ARENA_NEW(&cache->arena, struct fl_named_graph, 1);
	struct fl_named_graph **entries =
		fl_arena_grow(&cache->arena, cache->entries, cache->keys.count, sizeof(*entries));
	size_t number;

	if (!entry || !entries) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	cache->entries = entries;
	if (!fl_subplans_parse(&entry->subplans, names, count, &cache->arena, error))
		return NULL;
	entry->graph = fl_graph_create(entry->subplans.sets, count, error);
	if (!entry->graph)
		return NULL;
	number = fl_map_add(&cache->keys, fl_buffer_text(&cache->key), cache->key.length);
	if (number == FL_ABSENT) {
		fl_graph_free(entry->graph);
		fl_error_set(error, "out of memory");
		return NULL;
	}
	entries[number] = entry;
	cache->bytes += BYTES_A_GRAPH + cache->key.length + count * BYTES_A_NODE +
			(size_t)entry->graph->edge_count * BYTES_AN_EDGE;
	return entry;
}

const struct fl_named_graph *fl_graph_cache_get(struct fl_graph_cache *cache,
						const char *const *names, size_t count,
						struct fl_error *error)
{
	size_t number;

	fl_buffer_clear(&cache->key);
	for (size_t i = 0; i < count; i++)
		fl_buffer_add_bytes(&cache->key, names[i], strlen(names[i]) + 1);
	if (!fl_buffer_check(&cache->key, error))
		return NULL;
	number = fl_map_find(&cache->keys, fl_buffer_text(&cache->key), cache->key.length);
	if (number != FL_ABSENT)
		return cache->entries[number];
	/* Streams come template by template, so starting afresh loses little. */
	if (cache->bytes + cache->arena.bytes > MOST_BYTES)
		forget_graphs(cache);
	return add_graph(cache, names, count, error);
}

void fl_graph_cache_free(struct fl_graph_cache *cache)
{
	forget_graphs(cache);
	fl_buffer_free(&cache->key);
}
