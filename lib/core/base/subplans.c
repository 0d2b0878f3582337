#include "core/base/subplans.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"

bool fl_subplans_next_alias(const char **cursor, struct fl_buffer *alias, struct fl_error *error)
{
	const char *at = *cursor;

	while (*at == ' ')
		at++;
	fl_buffer_clear(alias);
	if (*at == '"') {
		for (at++; *at != '"' || *++at == '"'; at++) {
			if (*at == '\0')
				return fl_fail(error, "a quote is not closed");
			fl_buffer_add_char(alias, *at);
		}
		if (*at != ' ' && *at != '\0')
			return fl_fail(error, "a space must follow a quoted alias");
	} else {
		const char *start = at;

		while (*at != ' ' && *at != '\0')
			at++;
		fl_buffer_add_bytes(alias, start, (size_t)(at - start));
	}
	while (*at == ' ')
		at++;
	*cursor = at;
	return fl_buffer_check(alias, error) &&
	       (alias->length > 0 || fl_fail(error, "an alias is empty"));
}

/* Finds an alias, or puts it in its sorted place and makes room for its bit in the sets so far. */
static bool place_alias(struct fl_subplans *subplans, const char *alias, size_t *table,
			struct fl_arena *arena, struct fl_error *error)
{
	size_t low = 0, high = subplans->alias_count;

	while (low < high) {
		const size_t middle = (low + high) / 2;
		const int order = strcmp(alias, subplans->aliases[middle]);

		if (order == 0) {
			*table = middle;
			return true;
		}
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	if (subplans->alias_count == FL_MAX_TABLES)
		return fl_fail(error, "a query can have at most %d tables", FL_MAX_TABLES);
	for (size_t i = subplans->alias_count++; i > low; i--)
		subplans->aliases[i] = subplans->aliases[i - 1];
	subplans->aliases[low] = fl_arena_string(arena, alias);
	const uint64_t below = fl_set_all(low);
	for (size_t i = 0; i < subplans->count; i++)
		subplans->sets[i] = (subplans->sets[i] & below) | (subplans->sets[i] & ~below) << 1;
	*table = low;
	return subplans->aliases[low] || fl_fail_memory(error);
}

static bool parse_name(struct fl_subplans *subplans, const char *name, struct fl_buffer *alias,
		       struct fl_arena *arena, struct fl_error *error)
{
	uint64_t *set = &subplans->sets[subplans->count++];

	do {
		size_t table;

		if (!fl_subplans_next_alias(&name, alias, error) ||
		    !place_alias(subplans, fl_buffer_text(alias), &table, arena, error))
			return false;
		if (fl_set_has(*set, table))
			return fl_fail(error, "alias \"%s\" stands twice", alias->text);
		*set |= fl_set_of(table);
	} while (*name);
	return true;
}

static bool check_distinct(const struct fl_subplans *subplans, const char *const *names,
			   struct fl_error *error)
{
	size_t size = 16;

	while (size < 2 * subplans->count)
		size *= 2;
	uint64_t *seen = calloc(size, sizeof(*seen));
	bool ok = seen || fl_fail_memory(error);
	for (size_t i = 0; ok && i < subplans->count; i++) {
		size_t at = fl_mix(subplans->sets[i]) & (size - 1);

		while (seen[at] && seen[at] != subplans->sets[i])
			at = (at + 1) & (size - 1);
		ok = !seen[at] || fl_fail(error, "sub-plan \"%.200s\" is listed twice", names[i]);
		seen[at] = subplans->sets[i];
	}
	free(seen);
	return ok;
}

bool fl_subplans_parse(struct fl_subplans *subplans, const char *const *names, size_t count,
		       struct fl_arena *arena, struct fl_error *error)
{
	struct fl_buffer alias = { 0 };
	bool ok = true;

	if (count == 0)
		return fl_fail(error, "there are no sub-plans");
	if (count > FL_MAX_SUBPLANS)
		return fl_fail(error, "%zu sub-plans are past the limit of %d", count,
			       FL_MAX_SUBPLANS);
	*subplans = (struct fl_subplans){ .sets = FL_ARENA_NEW(arena, uint64_t, count) };
	if (!subplans->sets)
		return fl_fail_memory(error);
	for (size_t i = 0; ok && i < count; i++)
		ok = parse_name(subplans, names[i], &alias, arena, error) ||
		     fl_fail_at(error, "sub-plan \"%.200s\"", names[i]);
	fl_buffer_free(&alias);
	return ok && check_distinct(subplans, names, error);
}

static bool needs_quotes(const char *alias)
{
	for (; *alias; alias++)
		if (*alias == ' ' || *alias == '"' || *alias == '\'')
			return true;
	return false;
}

void fl_subplans_add_name(struct fl_buffer *buffer, const char *const *aliases, uint64_t set)
{
	FL_SET_FOREACH(table, set) {
		if (table != fl_set_first(set))
			fl_buffer_add_char(buffer, ' ');
		if (needs_quotes(aliases[table]))
			fl_buffer_add_quoted(buffer, aliases[table], '"');
		else
			fl_buffer_add(buffer, aliases[table]);
	}
}

struct named_set {
	uint64_t set;
	size_t size;
	const char *name; /* NULL where the order of the bits is the order of the names */
};

static int compare_named(const void *first, const void *second)
{
	const struct named_set *a = first, *b = second;

	if (a->size != b->size)
		return a->size < b->size ? -1 : 1;
	if (a->name)
		return strcmp(a->name, b->name);
	if (a->set == b->set)
		return 0;
	return fl_set_has(a->set, fl_set_first(a->set ^ b->set)) ? -1 : 1;
}

/* Quotes, and bytes that sort below the separating space, make names sort unlike their bits. */
static bool names_follow_bits(const struct fl_subplans *subplans)
{
	for (size_t i = 0; i < subplans->alias_count; i++) {
		if (needs_quotes(subplans->aliases[i]))
			return false;
		for (const char *at = subplans->aliases[i]; *at; at++)
			if ((unsigned char)*at < ' ')
				return false;
	}
	return true;
}

bool fl_subplans_sort(struct fl_subplans *subplans, struct fl_error *error)
{
	const bool plain = names_follow_bits(subplans);
	struct fl_arena arena = { 0 };
	struct fl_buffer name = { 0 };
	struct named_set *named = FL_ARENA_NEW(&arena, struct named_set, subplans->count);
	bool ok = named != NULL;

	for (size_t i = 0; ok && i < subplans->count; i++) {
		named[i].set = subplans->sets[i];
		named[i].size = fl_set_size(named[i].set);
		if (plain)
			continue;
		fl_buffer_clear(&name);
		fl_subplans_add_name(&name, subplans->aliases, named[i].set);
		named[i].name = fl_arena_string(&arena, fl_buffer_text(&name));
		ok = named[i].name && !name.failed;
	}
	if (ok) {
		qsort(named, subplans->count, sizeof(*named), compare_named);
		for (size_t i = 0; i < subplans->count; i++)
			subplans->sets[i] = named[i].set;
	}
	fl_buffer_free(&name);
	fl_arena_free(&arena);
	return ok || fl_fail_memory(error);
}
