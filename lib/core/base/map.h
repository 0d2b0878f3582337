/* A hash table that numbers its keys 0, 1, 2... as they arrive; values live in the caller's own
 * arrays under those numbers. Keys are any bytes, and are copied. A zeroed map is empty. Many
 * threads may search a map that none is changing. */
#ifndef FL_BASE_MAP_H
#define FL_BASE_MAP_H

#include <stdint.h>

#include "core/base/arena.h"

#define FL_ABSENT SIZE_MAX

struct fl_map_key {
	const char *text; /* followed by a NUL */
	size_t length;
	uint64_t hash;
};

struct fl_map {
	struct fl_map_key *keys; /* by number */
	size_t count;
	uint32_t *slots;
	size_t slot_count;
	struct fl_arena arena;
};

/* The key's number, or FL_ABSENT. */
size_t fl_map_find(const struct fl_map *map, const void *key, size_t length);
size_t fl_map_find_string(const struct fl_map *map, const char *key);

/* The key's number, which is the old `count` for a new key; FL_ABSENT if memory ran out. */
size_t fl_map_add(struct fl_map *map, const void *key, size_t length);
size_t fl_map_add_string(struct fl_map *map, const char *key);

void fl_map_free(struct fl_map *map);

#endif
