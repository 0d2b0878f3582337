/* Sub-plans by name and as table sets. A name is the sub-plan's aliases in bytewise order, joined
 * by a space; an alias that holds a space or a quote is a quoted SQL identifier. */
#ifndef FL_BASE_SUBPLANS_H
#define FL_BASE_SUBPLANS_H

#include "core/base/arena.h"
#include "core/base/buffer.h"
#include "core/base/set.h"

enum { FL_MAX_SUBPLANS = 2000000 };

struct fl_subplans {
	size_t alias_count;
	const char *aliases[FL_MAX_TABLES]; /* unquoted, in bytewise order */
	size_t count;
	uint64_t *sets;
};

/* Reads names, whose aliases may come in any order; the sets keep the order of `names`. Refuses
 * a name that is empty or stands twice. The result lives in `arena`. */
bool fl_subplans_parse(struct fl_subplans *subplans, const char *const *names, size_t count,
		       struct fl_arena *arena, struct fl_error *error);

/* Reads the alias at `*cursor` into `alias`, unquoted, and moves past it and any spaces. */
bool fl_subplans_next_alias(const char **cursor, struct fl_buffer *alias, struct fl_error *error);

/* Adds the name of `set`, given the query's aliases in bytewise order. */
void fl_subplans_add_name(struct fl_buffer *buffer, const char *const *aliases, uint64_t set);

/* Puts the sets in the order in which they are written: by size, then bytewise by name. */
bool fl_subplans_sort(struct fl_subplans *subplans, struct fl_error *error);

#endif
