#include "filter/sql/scope.h"

#include <string.h>

bool fl_scope_open(struct fl_arena *arena, const struct fl_query *query,
		   const struct fl_catalog *catalog, struct fl_scope *scope, struct fl_error *error)
{
	*scope = (struct fl_scope){ .query = query, .has_catalog = catalog != NULL };
	for (size_t i = 0; catalog && i < query->table_count; i++)
		if (!catalog->describe(catalog->context, &query->tables[i], arena,
				       &scope->tables[i], error))
			return false;
	return true;
}

const struct fl_catalog_column *fl_scope_column(const struct fl_scope *scope, size_t table,
						const char *name)
{
	const struct fl_catalog_table *description = &scope->tables[table];

	for (size_t i = 0; i < description->column_count; i++)
		if (strcmp(description->columns[i].name, name) == 0)
			return &description->columns[i];
	return NULL;
}

uint64_t fl_scope_owners(const struct fl_scope *scope, uint64_t tables, const char *name)
{
	uint64_t owners = 0, hidden = 0;

	FL_SET_FOREACH(table, tables)
		if (fl_scope_column(scope, table, name))
			owners |= fl_set_of(table);
	for (size_t i = 0; i < scope->merged_count; i++)
		if (strcmp(scope->merged[i].name, name) == 0) {
			owners |= fl_set_of(scope->merged[i].shown);
			hidden |= fl_set_of(scope->merged[i].hidden);
		}
	return owners & tables & ~hidden;
}

static uint64_t unknown_tables(const struct fl_scope *scope, uint64_t tables)
{
	uint64_t unknown = 0;

	FL_SET_FOREACH(table, tables)
		if (!scope->tables[table].columns)
			unknown |= fl_set_of(table);
	return unknown;
}

bool fl_scope_require_columns(const struct fl_scope *scope, uint64_t tables, const char *need,
			      struct fl_error *error)
{
	uint64_t unknown = unknown_tables(scope, tables);

	if (!unknown)
		return true;
	if (!scope->has_catalog)
		return fl_fail(
			error,
			"%s needs the catalog: write alias.column, or give plangraph a database with -d",
			need);
	return fl_fail(error, "%s needs the catalog, but the database has no table \"%s\"", need,
		       scope->query->tables[fl_set_first(unknown)].name);
}

bool fl_scope_resolve(const struct fl_scope *scope, uint64_t tables, const char *name,
		      size_t *table, struct fl_error *error)
{
	const char *const *aliases = scope->query->aliases;
	uint64_t owners = fl_scope_owners(scope, tables, name);
	uint64_t candidates = owners ? owners : unknown_tables(scope, tables);

	*table = fl_set_first(candidates);
	if (fl_set_size(candidates) == 1)
		return true;
	if (!candidates)
		return fl_fail(error, "no table has a column \"%s\"", name);
	if (owners)
		return fl_fail(error, "column \"%s\" is ambiguous: both \"%s\" and \"%s\" have one",
			       name, aliases[*table], aliases[fl_set_next(owners, *table)]);
	fl_scope_require_columns(scope, tables, "finding its table", error);
	return fl_fail_at(error, "column \"%s\"", name);
}
