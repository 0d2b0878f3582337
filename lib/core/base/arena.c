#include "core/base/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Under AddressSanitizer each allocation is its own block, so that overruns are seen. */
#ifdef FL_SANITIZE
enum { BLOCK_BYTES = 0 };
#else
enum { BLOCK_BYTES = 32 * 1024 };
#endif
enum { FIRST_CAPACITY = 4 };

struct fl_arena_block {
	struct fl_arena_block *next;
	size_t used, capacity;
	alignas(max_align_t) unsigned char bytes[];
};

static struct fl_arena_block *add_block(struct fl_arena *arena, size_t bytes)
{
	const bool private = bytes >= BLOCK_BYTES / 4;
	const size_t capacity = private ? bytes : BLOCK_BYTES;
	struct fl_arena_block *block = malloc(sizeof(*block) + capacity);

	if (!block)
		return NULL;
	/* A large item goes behind the first block, which still has room for small ones. */
	struct fl_arena_block **link =
		private && arena->blocks ? &arena->blocks->next : &arena->blocks;
	block->next = *link;
	block->used = 0;
	block->capacity = capacity;
	*link = block;
	arena->bytes += capacity;
	return block;
}

void *fl_arena_alloc(struct fl_arena *arena, size_t count, size_t size)
{
	const size_t mask = alignof(max_align_t) - 1;
	struct fl_arena_block *block = arena->blocks;
	size_t bytes;

	if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
		return NULL;
	bytes = (bytes + mask) & ~mask;
	if (!block || block->capacity - block->used < bytes)
		block = add_block(arena, bytes);
	if (!block)
		return NULL;
	block->used += bytes;
	return memset(block->bytes + block->used - bytes, 0, bytes);
}

void *fl_arena_grow(struct fl_arena *arena, void *items, size_t count, size_t size)
{
	if (count == 0)
		return fl_arena_alloc(arena, FIRST_CAPACITY, size);
	if (count < FIRST_CAPACITY || (count & (count - 1)) != 0)
		return items;
	void *larger = fl_arena_alloc(arena, 2 * count, size);
	return larger ? memcpy(larger, items, count * size) : NULL;
}

char *fl_arena_copy(struct fl_arena *arena, const char *text, size_t length)
{
	char *copy = fl_arena_alloc(arena, length + 1, 1);

	if (copy && length > 0)
		memcpy(copy, text, length);
	return copy;
}

char *fl_arena_string(struct fl_arena *arena, const char *text)
{
	return fl_arena_copy(arena, text, strlen(text));
}

char *fl_arena_format(struct fl_arena *arena, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	const int length = vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	char *text = length < 0 ? NULL : fl_arena_alloc(arena, (size_t)length + 1, 1);
	if (!text)
		return NULL;
	va_start(arguments, format);
	vsnprintf(text, (size_t)length + 1, format, arguments);
	va_end(arguments);
	return text;
}

void fl_arena_free(struct fl_arena *arena)
{
	while (arena->blocks) {
		struct fl_arena_block *next = arena->blocks->next;
		free(arena->blocks);
		arena->blocks = next;
	}
	arena->bytes = 0;
}
