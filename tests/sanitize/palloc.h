/* Included before each of the extension's files by "make sanitize-extension".
 *
 * The server carves small allocations out of large blocks, within which AddressSanitizer sees no
 * overflow and no use after free. A large allocation gets a block of its own from malloc(), which
 * is freed with it or with its context. So each of ours is made large, and its surplus is poisoned.
 */
#ifndef FL_SANITIZE_PALLOC_H
#define FL_SANITIZE_PALLOC_H

#include "postgres.h"

#include <sanitizer/asan_interface.h>

#include "utils/memutils.h"

enum { FL_OWN_BLOCK_SIZE = 8192 + 64 };

static inline void *fl_poison_surplus(char *memory, Size size)
{
	if (memory && size < FL_OWN_BLOCK_SIZE)
		ASAN_POISON_MEMORY_REGION(memory + size, FL_OWN_BLOCK_SIZE - size);
	return memory;
}

static inline void *fl_checked_alloc(MemoryContext context, Size size, int flags)
{
	char *memory = MemoryContextAllocExtended(context, Max(size, FL_OWN_BLOCK_SIZE),
						  flags & ~MCXT_ALLOC_ZERO);

	if (memory)
		memset(memory, flags & MCXT_ALLOC_ZERO ? 0 : 0x7e, size);
	return fl_poison_surplus(memory, size);
}

static inline void *fl_checked_repalloc(void *memory, Size size)
{
	return fl_poison_surplus(repalloc_huge(memory, Max(size, FL_OWN_BLOCK_SIZE)), size);
}

#define palloc(size) fl_checked_alloc(CurrentMemoryContext, size, 0)
#define palloc0(size) fl_checked_alloc(CurrentMemoryContext, size, MCXT_ALLOC_ZERO)
#define palloc_extended(size, flags) fl_checked_alloc(CurrentMemoryContext, size, flags)
#define MemoryContextAlloc(context, size) fl_checked_alloc(context, size, 0)
#define MemoryContextAllocZero(context, size) fl_checked_alloc(context, size, MCXT_ALLOC_ZERO)
#define MemoryContextAllocHuge(context, size) fl_checked_alloc(context, size, MCXT_ALLOC_HUGE)
#define MemoryContextAllocExtended fl_checked_alloc
#define repalloc fl_checked_repalloc

/* With blocks this small, a reset also frees nearly all that the server has allocated for us. */
#define GenerationContextCreate(parent, name, ...)                                                 \
	AllocSetContextCreate(parent, name, 0, 1024, 1024)

#endif
