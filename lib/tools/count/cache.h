/* Memory under a cap, and results kept in it for reuse. To make room, the cache drops the entries
 * that have been idle longest. All its functions are thread-safe. */
#ifndef FL_COUNT_CACHE_H
#define FL_COUNT_CACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct fl_cache;

/* How many queries may pass without using an entry that is meant to outlive its own. Entries
 * expire so that memory does not grow with the stream. */
#define FL_CACHE_ACROSS_QUERIES 48

/* The first member of whatever is cached. Its owner sets `destroy` and `lifetime`. */
struct fl_cache_entry {
	void (*destroy)(struct fl_cache *cache, struct fl_cache_entry *entry);
	uint64_t lifetime; /* 0: dropped at the end of the query */
	uint64_t serial;   /* never repeats in a cache, so it can stand in other entries' keys */
	uint64_t last_query;
	size_t pins;
	size_t key_number;
	struct fl_cache_entry *older, *newer;
};

/* Returns NULL if memory runs out. */
struct fl_cache *fl_cache_create(size_t limit);
void fl_cache_destroy(struct fl_cache *cache);

/* As calloc(), realloc() and free(), but counted against the cap. NULL means no room. */
void *fl_cache_allocate(struct fl_cache *cache, size_t count, size_t size);
void *fl_cache_resize(struct fl_cache *cache, void *block, size_t count, size_t size);
void fl_cache_free(struct fl_cache *cache, void *block);

/* The entry under `key`, pinned so that it is not dropped, or NULL. */
struct fl_cache_entry *fl_cache_find(struct fl_cache *cache, const void *key, size_t key_length);

/* Takes `entry` over, and returns it pinned. Destroys it instead if another thread has filled the
 * key meanwhile (that entry is returned) or there is no room (NULL). */
struct fl_cache_entry *fl_cache_insert(struct fl_cache *cache, const void *key, size_t key_length,
				       struct fl_cache_entry *entry);

void fl_cache_unpin(struct fl_cache *cache, struct fl_cache_entry *entry);

/* Drops the idle entries whose lifetime is over. */
void fl_cache_end_query(struct fl_cache *cache);

#endif
