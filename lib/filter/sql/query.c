#include "filter/sql/query.h"

#include <stdlib.h>
#include <string.h>

static int compare_tables(const void *left, const void *right)
{
	return strcmp(((const struct fl_table *)left)->alias,
		      ((const struct fl_table *)right)->alias);
}

bool fl_query_index_tables(struct fl_arena *arena, struct fl_query *query, struct fl_error *error)
{
	query->aliases = FL_ARENA_NEW(arena, const char *, query->table_count);
	if (!query->aliases)
		return fl_fail_memory(error);
	qsort(query->tables, query->table_count, sizeof(*query->tables), compare_tables);
	for (size_t i = 0; i < query->table_count; i++) {
		query->aliases[i] = query->tables[i].alias;
		if (i > 0 && strcmp(query->aliases[i - 1], query->aliases[i]) == 0)
			return fl_fail(
				error,
				"two tables are called \"%s\": give each an alias of its own",
				query->aliases[i]);
	}
	return true;
}

bool fl_query_has_special_join(const struct fl_query *query, uint64_t tables)
{
	for (size_t i = 0; i < query->special_join_count; i++) {
		const struct fl_special_join *special = &query->special_joins[i];

		if (fl_set_within(special->right, tables) && special->right != tables &&
		    (special->kind == FL_JOIN_SEMI || fl_set_within(special->left, tables)))
			return true;
	}
	return false;
}

int fl_query_find_table(const struct fl_query *query, const char *alias)
{
	for (size_t i = 0; i < query->table_count; i++)
		if (*query->aliases[i] == *alias && strcmp(query->aliases[i], alias) == 0)
			return (int)i;
	return -1;
}

static void bind_references(const struct fl_query *query, struct fl_column_reference *columns,
			    size_t count)
{
	for (size_t i = 0; i < count; i++)
		columns[i].table =
			columns[i].alias ? fl_query_find_table(query, columns[i].alias) : -1;
}

static void bind_predicate(const struct fl_query *query, struct fl_predicate *predicate)
{
	bind_references(query, predicate->columns, predicate->column_count);
	for (size_t i = 0; i < predicate->child_count; i++)
		bind_predicate(query, &predicate->children[i]);
	for (size_t i = 0; i < predicate->operand_count; i++) {
		bind_references(query, &predicate->operands[i].column, 1);
		bind_references(query, predicate->operands[i].columns,
				predicate->operands[i].column_count);
	}
}

/* Points every column at its table, and finds the set of tables used. */
static bool bind_to_tables(const struct fl_query *query, struct fl_predicate *predicate,
			   uint64_t *tables, struct fl_error *error)
{
	bind_predicate(query, predicate);
	*tables = 0;
	for (size_t i = 0; i < predicate->column_count; i++) {
		const struct fl_column_reference *column = &predicate->columns[i];

		if (!column->alias)
			return fl_fail(error, "column \"%s\" lacks its table's alias",
				       column->name);
		if (column->table < 0)
			return fl_fail(error, "no table is called \"%s\"", column->alias);
		*tables |= fl_set_of((size_t)column->table);
	}
	return true;
}

static bool add_to_tables(struct fl_arena *arena, struct fl_query *query,
			  const struct fl_join *join, struct fl_error *error)
{
	if (fl_set_size(join->tables) > 1) {
		query->joins = fl_arena_grow(arena, query->joins, query->join_count, sizeof(*join));
		if (!query->joins)
			return fl_fail_memory(error);
		query->joins[query->join_count++] = *join;
		return true;
	}

	struct fl_table *table = &query->tables[join->tables ? fl_set_first(join->tables) : 0];

	table->filters =
		fl_arena_grow(arena, table->filters, table->filter_count, sizeof(*table->filters));
	if (!table->filters)
		return fl_fail_memory(error);
	table->filters[table->filter_count++] = join->predicate;
	return true;
}

bool fl_query_add_predicate(struct fl_arena *arena, struct fl_query *query,
			    struct fl_predicate *predicate, bool implied, struct fl_error *error)
{
	struct fl_join join = { .implied = implied, .predicate = *predicate };

	return bind_to_tables(query, predicate, &join.tables, error) &&
	       add_to_tables(arena, query, &join, error);
}

bool fl_query_add_within(struct fl_arena *arena, struct fl_query *query, struct fl_join *join,
			 struct fl_error *error)
{
	const char *text = join->predicate.sql;
	uint64_t used;

	if (!bind_to_tables(query, &join->predicate, &used, error))
		return fl_fail_at(error, "in the predicate \"%.80s\"", text);
	if (!fl_set_within(used, join->tables))
		return fl_fail(
			error,
			"the predicate \"%.80s\" uses \"%s\", which is not one of its tables", text,
			query->aliases[fl_set_first(used & ~join->tables)]);
	return add_to_tables(arena, query, join, error);
}
