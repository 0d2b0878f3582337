/* The features of joins. */
#include <assert.h>
#include <string.h>

#include "core/base/set.h"
#include "filter/sql/equivalence.h"
#include "tools/model/describer.h"

/* Names a join by its columns, whatever their aliases and order. */
static void describe_join(struct fl_describer *describer, const struct fl_column_reference *columns,
			  size_t count, const char *link, uint64_t tables, uint64_t peers)
{
	const char *lowest = "", *highest = "";

	for (size_t i = 0; i < count; i++) {
		const char *name = fl_describer_column(describer, &columns[i]);

		if (i == 0 || strcmp(name, lowest) < 0)
			lowest = name;
		if (strcmp(name, highest) > 0)
			highest = name;
	}
	fl_describer_open_element(describer, FL_ELEMENT_JOIN, tables, peers);
	fl_describer_add(describer, FL_ROLE_IDENTITY, 1, "join %s %s %s", lowest, link, highest);
}

static bool is_key_join(const struct fl_join *join)
{
	return fl_predicate_equates_columns(&join->predicate) && join->predicate.column_count == 2;
}

static void describe_written_join(struct fl_describer *describer, const struct fl_join *join)
{
	describe_join(describer, join->predicate.columns, join->predicate.column_count,
		      is_key_join(join) ? "=" : "with", join->tables, join->tables);
}

static void describe_key_pairs(struct fl_describer *describer, const struct fl_equivalence *keys,
			       size_t first)
{
	const size_t class = fl_equivalence_class(keys, first);
	uint64_t peers = 0;

	for (size_t i = 0; i < keys->count; i++)
		if (fl_equivalence_class(keys, i) == class)
			peers |= fl_set_of((size_t)keys->columns[i].table);
	for (size_t i = first + 1; i < keys->count; i++) {
		const struct fl_column_reference pair[] = { keys->columns[first],
							    keys->columns[i] };

		if (fl_equivalence_class(keys, i) == class && pair[0].table != pair[1].table)
			describe_join(describer, pair, 2, "=",
				      fl_set_of((size_t)pair[0].table) |
					      fl_set_of((size_t)pair[1].table),
				      peers);
	}
}

/* An outer, semi or anti join is an element beside its conditions, named by its right side. */
static void describe_special_join(struct fl_describer *describer,
				  const struct fl_special_join *join)
{
	static const char *const kinds[] = { [FL_JOIN_LEFT] = "left",
					     [FL_JOIN_FULL] = "full",
					     [FL_JOIN_SEMI] = "semi",
					     [FL_JOIN_ANTI] = "anti" };
	const uint64_t tables = join->left | join->right;

	assert(join->kind < FL_COUNT(kinds) && kinds[join->kind]);
	fl_describer_open_element(describer, FL_ELEMENT_JOIN, tables, tables);
	FL_SET_FOREACH(table, join->right)
		fl_describer_add(describer, FL_ROLE_IDENTITY, 1, "%s join with %s",
				 kinds[join->kind], describer->query->tables[table].name);
}

void fl_describe_implied_joins(struct fl_describer *describer)
{
	const struct fl_query *query = describer->query;
	struct fl_equivalence keys = { 0 };

	for (size_t i = 0; !describer->failed && i < query->join_count; i++) {
		const struct fl_join *join = &query->joins[i];

		if (is_key_join(join) && !join->on)
			describer->failed = !fl_equivalence_merge(describer->arena, &keys,
								  &join->predicate.columns[0],
								  &join->predicate.columns[1]);
		else
			describe_written_join(describer, join);
	}
	for (size_t i = 0; !describer->failed && i < keys.count; i++)
		describe_key_pairs(describer, &keys, i);
	for (size_t i = 0; i < query->special_join_count; i++)
		describe_special_join(describer, &query->special_joins[i]);
}

void fl_describe_written_joins(struct fl_describer *describer)
{
	for (size_t i = 0; i < describer->query->join_count; i++)
		describe_written_join(describer, &describer->query->joins[i]);
}
