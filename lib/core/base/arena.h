/* Memory that is freed whole. A zeroed arena is empty; one thread uses it at a time. */
#ifndef FL_BASE_ARENA_H
#define FL_BASE_ARENA_H

#include <stddef.h>

#include "core/base/error.h"

struct fl_arena {
	struct fl_arena_block *blocks;
	size_t bytes; /* held from the system */
};

/* `count` zeroed items, aligned for any type. These functions return NULL only when memory runs
 * out, never for a count of 0. */
void *fl_arena_alloc(struct fl_arena *arena, size_t count, size_t size);
#define FL_ARENA_NEW(arena, type, count) ((type *)fl_arena_alloc(arena, count, sizeof(type)))

/* Returns `items`, or a larger copy, with room for one more than `count`. For arrays that start
 * as NULL and grow only through this function, one item at a time. */
void *fl_arena_grow(struct fl_arena *arena, void *items, size_t count, size_t size);

/* A copy of `length` bytes, followed by a NUL. */
char *fl_arena_copy(struct fl_arena *arena, const char *text, size_t length);
char *fl_arena_string(struct fl_arena *arena, const char *text);
char *fl_arena_format(struct fl_arena *arena, const char *format, ...) FL_PRINTF(2, 3);

/* Frees everything; the arena may be used again. */
void fl_arena_free(struct fl_arena *arena);

#endif
