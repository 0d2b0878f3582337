#include "core/base/map.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"

/* A slot holds a key's number plus one. Returns the key's slot, or the empty one it would take. */
static uint32_t *probe(const struct fl_map *map, const struct fl_map_key *key)
{
	const size_t mask = map->slot_count - 1;

	assert((map->slot_count & mask) == 0 && map->count < map->slot_count);
	for (size_t at = key->hash & mask;; at = (at + 1) & mask) {
		if (map->slots[at] == 0)
			return &map->slots[at];
		const struct fl_map_key *held = &map->keys[map->slots[at] - 1];
		if (held->hash == key->hash && held->length == key->length &&
		    (key->length == 0 || memcmp(held->text, key->text, key->length) == 0))
			return &map->slots[at];
	}
}

static bool grow(struct fl_map *map)
{
	const size_t slot_count = map->slot_count ? 2 * map->slot_count : 16;

	if (slot_count > UINT32_MAX)
		return false;
	struct fl_map_key *keys = realloc(map->keys, slot_count / 2 * sizeof(*keys));
	if (!keys)
		return false;
	map->keys = keys;
	uint32_t *slots = calloc(slot_count, sizeof(*slots));
	if (!slots)
		return false;
	free(map->slots);
	map->slots = slots;
	map->slot_count = slot_count;
	for (size_t i = 0; i < map->count; i++)
		*probe(map, &keys[i]) = (uint32_t)i + 1;
	return true;
}

size_t fl_map_find(const struct fl_map *map, const void *key, size_t length)
{
	if (map->count == 0)
		return FL_ABSENT;
	const uint32_t slot =
		*probe(map, &(struct fl_map_key){ key, length, fl_hash(key, length, 0) });
	return slot ? slot - 1 : FL_ABSENT;
}

size_t fl_map_find_string(const struct fl_map *map, const char *key)
{
	return fl_map_find(map, key, strlen(key));
}

size_t fl_map_add(struct fl_map *map, const void *key, size_t length)
{
	struct fl_map_key entry = { key, length, fl_hash(key, length, 0) };

	if (2 * map->count >= map->slot_count && !grow(map))
		return FL_ABSENT;
	uint32_t *slot = probe(map, &entry);
	if (*slot == 0) {
		entry.text = fl_arena_copy(&map->arena, key, length);
		if (!entry.text)
			return FL_ABSENT;
		map->keys[map->count++] = entry;
		*slot = (uint32_t)map->count;
	}
	return *slot - 1;
}

size_t fl_map_add_string(struct fl_map *map, const char *key)
{
	return fl_map_add(map, key, strlen(key));
}

void fl_map_free(struct fl_map *map)
{
	free(map->keys);
	free(map->slots);
	fl_arena_free(&map->arena);
	*map = (struct fl_map){ 0 };
}
