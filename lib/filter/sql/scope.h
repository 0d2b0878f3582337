/* Which table a column belongs to, and what is known of its type. */
#ifndef FL_SQL_SCOPE_H
#define FL_SQL_SCOPE_H

#include "filter/sql/query.h"

struct fl_catalog_column {
	const char *name;
	const char *type; /* as in pg_type: int4, bpchar */
	uint32_t collation;
};

struct fl_catalog_table {
	struct fl_catalog_column *columns; /* NULL if the table is unknown */
	size_t column_count;
};

/* A source of tables' columns. `describe` fills `description` from `arena`, or leaves it empty if
 * there is no such table; it fails only if it cannot tell. */
struct fl_catalog {
	bool (*describe)(void *context, const struct fl_table *table, struct fl_arena *arena,
			 struct fl_catalog_table *description, struct fl_error *error);
	void *context;
};

/* USING (name) shows one column where there were two. */
struct fl_merged_column {
	const char *name;
	size_t shown, hidden; /* tables */
};

struct fl_scope {
	const struct fl_query *query;
	bool has_catalog;
	struct fl_catalog_table tables[FL_MAX_TABLES];
	struct fl_merged_column *merged;
	size_t merged_count;
};

/* Looks up the query's tables. `catalog` may be NULL. */
bool fl_scope_open(struct fl_arena *arena, const struct fl_query *query,
		   const struct fl_catalog *catalog, struct fl_scope *scope,
		   struct fl_error *error);

/* The catalog's entry for a column, or NULL. */
const struct fl_catalog_column *fl_scope_column(const struct fl_scope *scope, size_t table,
						const char *name);

/* Those of `tables` that are known to show a column called `name`. */
uint64_t fl_scope_owners(const struct fl_scope *scope, uint64_t tables, const char *name);

/* Finds the one of `tables` that the unqualified column `name` can belong to. */
bool fl_scope_resolve(const struct fl_scope *scope, uint64_t tables, const char *name,
		      size_t *table, struct fl_error *error);

/* Fails, with the remedy, unless the columns of all `tables` are known. `need` says what for. */
bool fl_scope_require_columns(const struct fl_scope *scope, uint64_t tables, const char *need,
			      struct fl_error *error);

#endif
