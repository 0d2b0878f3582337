/* EnumerateCsg of Moerkotte and Neumann, "Analysis of Two Existing and One New Dynamic
 * Programming Algorithm for the Generation of Optimal Bushy Join Trees without Cross Products".
 *
 * Each set is grown from its lowest table, by adding every subset of its neighbours in turn. A
 * neighbour that is left out at one step is closed to all later ones, so no set is reached twice.
 * In the triangle a, b, c, table a grows to ab, ac and abc, and ab may not add c later. Then b,
 * with a closed, grows to bc. */
#include "filter/sql/connected.h"

#include <assert.h>
#include <string.h>

struct search {
	uint64_t neighbours[FL_MAX_TABLES];
	uint64_t *sets; /* NULL while only counting */
	size_t count, limit;
};

static uint64_t neighbours_of(const struct search *search, uint64_t set)
{
	uint64_t neighbours = 0;

	FL_SET_FOREACH(table, set)
		neighbours |= search->neighbours[table];
	return neighbours;
}

/* Finds `set`, and each connected superset that takes nothing more from `closed`, exactly once.
 * Only the tables in `newest` can have neighbours that are not closed. False: past the limit. */
static bool grow(struct search *search, uint64_t set, uint64_t newest, uint64_t closed)
{
	uint64_t open = neighbours_of(search, newest) & ~closed;

	assert(fl_set_within(newest, set) && fl_set_within(set, closed));
	if (search->count == search->limit)
		return false;
	if (search->sets)
		search->sets[search->count] = set;
	search->count++;
	for (uint64_t added = open; added; added = (added - 1) & open)
		if (!grow(search, set | added, added, closed | open))
			return false;
	return true;
}

static bool find_all(struct search *search, size_t table_count)
{
	search->count = 0;
	for (size_t table = 0; table < table_count; table++)
		if (!grow(search, fl_set_of(table), fl_set_of(table), fl_set_all(table + 1)))
			return false;
	return true;
}

static bool check_connected(const struct search *search, const struct fl_query *query,
			    struct fl_error *error)
{
	uint64_t reached = fl_set_of(0);

	for (uint64_t before = 0; reached != before;) {
		before = reached;
		reached |= neighbours_of(search, reached);
	}
	if (reached == fl_set_all(query->table_count))
		return true;
	return fl_fail(
		error,
		"the join graph is disconnected (a cross product): no chain of two-table predicates leads from \"%s\" to \"%s\"",
		query->aliases[0], query->aliases[fl_set_first(~reached)]);
}

bool fl_connected_subplans(struct fl_arena *arena, const struct fl_query *query, size_t limit,
			   struct fl_subplans *subplans, struct fl_error *error)
{
	struct search search = { .limit = limit };

	for (size_t i = 0; i < query->join_count; i++)
		if (fl_set_size(query->joins[i].tables) == 2)
			FL_SET_FOREACH(table, query->joins[i].tables)
				search.neighbours[table] |= query->joins[i].tables;
	if (!check_connected(&search, query, error))
		return false;
	if (!find_all(&search, query->table_count))
		return fl_fail(
			error,
			"the query has more than the limit of %zu sub-plans: see --max-subplans and --as-written",
			limit);
	search.sets = FL_ARENA_NEW(arena, uint64_t, search.count);
	if (!search.sets)
		return fl_fail_memory(error);
	find_all(&search, query->table_count);
	*subplans = (struct fl_subplans){ .alias_count = query->table_count,
					  .count = search.count,
					  .sets = search.sets };
	memcpy(subplans->aliases, query->aliases, query->table_count * sizeof(*query->aliases));
	return fl_subplans_sort(subplans, error);
}
