#include "tools/count/cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/map.h"

/* About what the map and the entry list spend on a key, beyond its bytes. */
#define KEY_OVERHEAD 96

struct fl_cache {
	pthread_mutex_t lock; /* recursive: dropping an entry frees its blocks */
	size_t limit, used;
	uint64_t serial, query;
	struct fl_map keys;		 /* may still hold those of dropped entries */
	struct fl_cache_entry **entries; /* by key number, in keys.arena; NULL once dropped */
	size_t entry_count;
	struct fl_cache_entry *oldest, *newest;
};

/* Stands before each block. */
struct block_header {
	_Alignas(max_align_t) size_t bytes;
};

struct fl_cache *fl_cache_create(size_t limit)
{
	struct fl_cache *cache = calloc(1, sizeof *cache);
	pthread_mutexattr_t attributes;

	if (cache == NULL)
		return NULL;
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
	pthread_mutex_init(&cache->lock, &attributes);
	pthread_mutexattr_destroy(&attributes);
	cache->limit = limit;
	return cache;
}

static void unlink_entry(struct fl_cache *cache, const struct fl_cache_entry *entry)
{
	*(entry->older != NULL ? &entry->older->newer : &cache->oldest) = entry->newer;
	*(entry->newer != NULL ? &entry->newer->older : &cache->newest) = entry->older;
}

static void pin_as_newest(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	entry->pins++;
	entry->last_query = cache->query;
	entry->older = cache->newest;
	entry->newer = NULL;
	*(cache->newest != NULL ? &cache->newest->newer : &cache->oldest) = entry;
	cache->newest = entry;
}

static size_t key_charge(size_t key_length)
{
	return 2 * (key_length + KEY_OVERHEAD);
}

static void drop(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	unlink_entry(cache, entry);
	cache->entries[entry->key_number] = NULL;
	cache->entry_count--;
	cache->used -= key_charge(cache->keys.keys[entry->key_number].length);
	entry->destroy(cache, entry);
}

void fl_cache_destroy(struct fl_cache *cache)
{
	if (cache == NULL)
		return;
	for (struct fl_cache_entry *entry = cache->oldest, *next; entry != NULL; entry = next) {
		next = entry->newer;
		entry->destroy(cache, entry);
	}
	fl_map_free(&cache->keys);
	pthread_mutex_destroy(&cache->lock);
	free(cache);
}

static bool charge(struct fl_cache *cache, size_t bytes)
{
	if (bytes > cache->limit)
		return false;
	pthread_mutex_lock(&cache->lock);
	for (struct fl_cache_entry *entry = cache->oldest, *next;
	     entry != NULL && cache->used > cache->limit - bytes; entry = next) {
		next = entry->newer;
		if (entry->pins == 0)
			drop(cache, entry);
	}

	const bool fits = cache->used <= cache->limit - bytes;

	if (fits)
		cache->used += bytes;
	pthread_mutex_unlock(&cache->lock);
	return fits;
}

static void refund(struct fl_cache *cache, size_t bytes)
{
	pthread_mutex_lock(&cache->lock);
	cache->used -= bytes;
	pthread_mutex_unlock(&cache->lock);
}

void *fl_cache_resize(struct fl_cache *cache, void *block, size_t count, size_t size)
{
	struct block_header *old = block != NULL ? (struct block_header *)block - 1 : NULL;
	const size_t old_bytes = old != NULL ? old->bytes : 0;
	const size_t bytes = sizeof *old + count * size;

	if (count > SIZE_MAX / size || bytes < sizeof *old)
		return NULL;

	const size_t growth = bytes > old_bytes ? bytes - old_bytes : 0;

	if (!charge(cache, growth))
		return NULL;

	struct block_header *header = realloc(old, bytes);

	if (header == NULL) {
		refund(cache, growth);
		return NULL;
	}
	if (bytes < old_bytes)
		refund(cache, old_bytes - bytes);
	header->bytes = bytes;
	return header + 1;
}

void *fl_cache_allocate(struct fl_cache *cache, size_t count, size_t size)
{
	void *block = fl_cache_resize(cache, NULL, count, size);

	return block != NULL ? memset(block, 0, count * size) : NULL;
}

void fl_cache_free(struct fl_cache *cache, void *block)
{
	if (block == NULL)
		return;

	struct block_header *header = (struct block_header *)block - 1;

	refund(cache, header->bytes);
	free(header);
}

struct fl_cache_entry *fl_cache_find(struct fl_cache *cache, const void *key, size_t key_length)
{
	pthread_mutex_lock(&cache->lock);

	const size_t number = fl_map_find(&cache->keys, key, key_length);
	struct fl_cache_entry *entry = number != FL_ABSENT ? cache->entries[number] : NULL;

	if (entry != NULL) {
		unlink_entry(cache, entry);
		pin_as_newest(cache, entry);
	}
	pthread_mutex_unlock(&cache->lock);
	return entry;
}

/* Files `entry` under `key`, and returns the key's number or FL_ABSENT. */
static size_t file_entry(struct fl_map *keys, struct fl_cache_entry ***entries, const void *key,
			 size_t key_length, struct fl_cache_entry *entry)
{
	size_t number = fl_map_find(keys, key, key_length);

	if (number == FL_ABSENT) {
		struct fl_cache_entry **grown =
			fl_arena_grow(&keys->arena, *entries, keys->count, sizeof *grown);

		if (grown == NULL)
			return FL_ABSENT;
		*entries = grown;
		number = fl_map_add(keys, key, key_length);
	}
	if (number == FL_ABSENT || *entries == NULL)
		return FL_ABSENT;
	(*entries)[number] = entry;
	return number;
}

/* A map cannot forget a key, so it is replaced once most of its keys are dead. */
static void forget_dropped_keys(struct fl_cache *cache)
{
	struct fl_map keys = { 0 };
	struct fl_cache_entry **entries = NULL;

	if (cache->keys.count < 2 * cache->entry_count + 256)
		return;
	for (struct fl_cache_entry *entry = cache->oldest; entry != NULL; entry = entry->newer) {
		const struct fl_map_key *key = &cache->keys.keys[entry->key_number];

		if (file_entry(&keys, &entries, key->text, key->length, entry) == FL_ABSENT) {
			fl_map_free(&keys);
			return;
		}
	}
	for (size_t number = 0; entries != NULL && number < keys.count; number++)
		entries[number]->key_number = number;
	fl_map_free(&cache->keys);
	cache->keys = keys;
	cache->entries = entries;
}

static bool add_entry(struct fl_cache *cache, const void *key, size_t key_length,
		      struct fl_cache_entry *entry)
{
	if (!charge(cache, key_charge(key_length)))
		return false;
	forget_dropped_keys(cache);
	entry->key_number = file_entry(&cache->keys, &cache->entries, key, key_length, entry);
	if (entry->key_number == FL_ABSENT) {
		refund(cache, key_charge(key_length));
		return false;
	}
	entry->serial = ++cache->serial;
	cache->entry_count++;
	pin_as_newest(cache, entry);
	return true;
}

struct fl_cache_entry *fl_cache_insert(struct fl_cache *cache, const void *key, size_t key_length,
				       struct fl_cache_entry *entry)
{
	pthread_mutex_lock(&cache->lock);

	struct fl_cache_entry *held = fl_cache_find(cache, key, key_length);

	if (held == NULL && add_entry(cache, key, key_length, entry))
		held = entry;
	else
		entry->destroy(cache, entry);
	pthread_mutex_unlock(&cache->lock);
	return held;
}

void fl_cache_unpin(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	pthread_mutex_lock(&cache->lock);
	entry->pins--;
	pthread_mutex_unlock(&cache->lock);
}

void fl_cache_end_query(struct fl_cache *cache)
{
	pthread_mutex_lock(&cache->lock);
	for (struct fl_cache_entry *entry = cache->oldest, *next; entry != NULL; entry = next) {
		next = entry->newer;
		if (entry->pins == 0 && cache->query - entry->last_query >= entry->lifetime)
			drop(cache, entry);
	}
	cache->query++;
	pthread_mutex_unlock(&cache->lock);
}
