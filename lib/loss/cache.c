#include "loss/cache.h"

#include "loss/join_space.h"

#define MOST_BYTES ((size_t)32 << 20)

/* Roughly what a graph and its wiring take. */
#define BYTES_A_NODE 32
#define BYTES_AN_EDGE 40
#define BYTES_A_GRAPH 512

static void free_entry(const struct fl_named_graph *entry)
{
	fl_join_space_free(entry->space);
	fl_graph_free(entry->graph);
}

void fl_graph_cache_free(struct fl_graph_cache *cache)
{
	for (size_t i = 0; i < cache->keys.count; i++)
		free_entry(cache->entries[i]);
	fl_map_free(&cache->keys);
	fl_arena_free(&cache->arena);
	cache->entries = NULL;
	cache->bytes = 0;
}

const struct fl_named_graph *fl_graph_cache_find(const struct fl_graph_cache *cache,
						 const char *key, size_t length)
{
	const size_t number = fl_map_find(&cache->keys, key, length);

	return number == FL_ABSENT ? NULL : cache->entries[number];
}

/* An empty entry, with room for it after the last. */
static struct fl_named_graph *make_entry(struct fl_graph_cache *cache)
{
	struct fl_named_graph **entries;

	/* Streams come template by template, so starting afresh loses little. */
	if (!cache->keeps_all && cache->bytes + cache->arena.bytes > MOST_BYTES)
		fl_graph_cache_free(cache);
	entries = fl_arena_grow(&cache->arena, cache->entries, cache->keys.count, sizeof(*entries));
	if (!entries)
		return NULL;
	cache->entries = entries;
	return FL_ARENA_NEW(&cache->arena, struct fl_named_graph, 1);
}

const struct fl_named_graph *fl_graph_cache_add(struct fl_graph_cache *cache, const char *key,
						size_t length, const char *const *names,
						size_t count, struct fl_error *error)
{
	struct fl_named_graph *entry = make_entry(cache);
	size_t number;

	if (!entry) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	if (!fl_subplans_parse(&entry->subplans, names, count, &cache->arena, error))
		return NULL;
	entry->graph = fl_graph_create(entry->subplans.sets, count, error);
	if (!entry->graph)
		return NULL;
	if (cache->makes_join_spaces)
		entry->space = fl_join_space_create(entry->graph, error);
	number = cache->makes_join_spaces && !entry->space ? FL_ABSENT
							   : fl_map_add(&cache->keys, key, length);
	if (number == FL_ABSENT) {
		free_entry(entry);
		fl_error_set(error, "out of memory");
		return NULL;
	}
	cache->entries[number] = entry;
	cache->bytes += BYTES_A_GRAPH + length + count * BYTES_A_NODE +
			(size_t)entry->graph->edge_count * BYTES_AN_EDGE;
	if (entry->space)
		cache->bytes += entry->space->start[count] * sizeof(struct fl_bipartition);
	return entry;
}
