/* What the catalog says of a table. */
#ifndef FL_DB_CATALOG_H
#define FL_DB_CATALOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "filter/db/connection.h"
#include "filter/sql/scope.h"

/* The built-in types that callers tell apart, by their fixed object identifiers. */
enum fl_db_type {
	FL_TYPE_BOOL = 16,
	FL_TYPE_BYTEA = 17,
	FL_TYPE_INT8 = 20,
	FL_TYPE_INT2 = 21,
	FL_TYPE_INT4 = 23,
	FL_TYPE_TEXT = 25,
	FL_TYPE_FLOAT4 = 700,
	FL_TYPE_FLOAT8 = 701,
	FL_TYPE_BPCHAR = 1042,
	FL_TYPE_VARCHAR = 1043,
	FL_TYPE_DATE = 1082,
	FL_TYPE_TIME = 1083,
	FL_TYPE_TIMESTAMP = 1114,
	FL_TYPE_TIMESTAMPTZ = 1184,
	FL_TYPE_NUMERIC = 1700,
	FL_TYPE_UUID = 2950,
};

struct fl_db_column {
	const char *name;
	uint32_t type;	       /* for a domain, the type beneath it */
	const char *type_name; /* of `type`, as in pg_type: int4, bpchar */
	uint32_t collation;    /* 0 if the type has none */
	bool deterministic;    /* false under a collation that can call different strings equal */
	bool has_own_equality; /* someone has defined = or <> for its type or one of its domains */
};

/* The values are pg_class.relkind's. */
enum fl_db_relation_kind {
	FL_RELATION_TABLE = 'r',
	FL_RELATION_PARTITIONED = 'p',
	FL_RELATION_VIEW = 'v',
	FL_RELATION_MATERIALIZED_VIEW = 'm',
	FL_RELATION_FOREIGN = 'f',
};

struct fl_db_relation {
	enum fl_db_relation_kind kind;
	bool has_children; /* partitions, or tables that inherit from it */
	double rows;	   /* reltuples; negative if unknown */
	const struct fl_db_column *columns;
	size_t column_count;
};

/* Looks up `schema.name`, or `name` on the search path if `schema` is NULL; neither is quoted.
 * The answer is kept by the connection's group and lasts as long as it does. Returns NULL on
 * failure, as when there is no such table. */
const struct fl_db_relation *fl_db_find_relation(struct fl_db *db, const char *schema,
						 const char *name, struct fl_error *error);

/* The same for a table that is a subquery, which counts as a view. The answer lives in `arena`. */
const struct fl_db_relation *fl_db_describe_subquery(struct fl_db *db, const struct fl_table *table,
						     struct fl_arena *arena,
						     struct fl_error *error);

/* The column called `name`, or NULL. */
const struct fl_db_column *fl_db_find_column(const struct fl_db_relation *relation,
					     const char *name);

/* Its columns, as the analysis of SQL takes them. */
bool fl_db_describe_relation(const struct fl_db_relation *relation, struct fl_arena *arena,
			     struct fl_catalog_table *description, struct fl_error *error);

/* Whether the planner scans the relation as one unit: no view, partitions or inheritance. */
bool fl_db_relation_is_plain(const struct fl_db_relation *relation);

#endif
