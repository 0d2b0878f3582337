#include "filter/db/catalog.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/buffer.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"
#include "filter/sql/compose.h"
#include "filter/sql/quote.h"

/* Follows the start of a query that lists columns. Gives one row a column, or one of NULLs if there
 * is none. A domain may stand on another. An operator counts as a user's own equality if it could
 * be chosen between two columns of built-in types or domains. */
#define COLUMNS_SQL(relation_fields, relation)                                                     \
	"  UNION ALL"                                                                              \
	"  SELECT attnum, attname, typbasetype, attcollation"                                      \
	"  FROM col JOIN pg_catalog.pg_type t ON t.oid = col.type WHERE typtype = 'd'),"           \
	"own AS ("                                                                                 \
	"  SELECT attnum FROM col JOIN pg_catalog.pg_operator o ON type IN (oprleft, oprright)"    \
	"  WHERE oprname IN ('=', '<>') AND o.oid >= 16384 AND NOT EXISTS ("                       \
	"    SELECT FROM pg_catalog.pg_type t"                                                     \
	"    WHERE t.oid IN (oprleft, oprright) AND t.oid >= 16384 AND typtype <> 'd'))"           \
	"SELECT " relation_fields ", attname, type, typname, attcollation,"                        \
	"  coalesce(collisdeterministic, true), attnum IN (SELECT attnum FROM own) "               \
	"FROM " relation " AS r"                                                                   \
	"  LEFT JOIN (col JOIN pg_catalog.pg_type t ON t.oid = type AND typtype <> 'd') ON true"   \
	"  LEFT JOIN pg_catalog.pg_collation c ON c.oid = attcollation ORDER BY attnum"

static const char RELATION_SQL[] =
	"WITH RECURSIVE col AS ("
	"  SELECT attnum, attname, atttypid AS type, attcollation FROM pg_catalog.pg_attribute"
	"  WHERE attrelid = $1::pg_catalog.regclass AND attnum > 0 AND NOT attisdropped" COLUMNS_SQL(
		"relkind, relhassubclass, reltuples::float8",
		"(SELECT * FROM pg_catalog.pg_class WHERE oid = $1::pg_catalog.regclass)");

enum { KIND, HAS_CHILDREN, ROWS, NAME, TYPE, TYPE_NAME, COLLATION, DETERMINISTIC, OWN_EQUALITY };

static const struct fl_db_relation *read_relation(struct fl_arena *arena, const PGresult *result)
{
	const int count = PQgetisnull(result, 0, NAME) ? 0 : PQntuples(result);
	struct fl_db_relation *relation = FL_ARENA_NEW(arena, struct fl_db_relation, 1);
	struct fl_db_column *columns = FL_ARENA_NEW(arena, struct fl_db_column, (size_t)count);

	if (relation == NULL || columns == NULL)
		return NULL;
	for (int i = 0; i < count; i++) {
		columns[i] = (struct fl_db_column){
			.name = fl_arena_string(arena, PQgetvalue(result, i, NAME)),
			.type = (uint32_t)strtoul(PQgetvalue(result, i, TYPE), NULL, 10),
			.type_name = fl_arena_string(arena, PQgetvalue(result, i, TYPE_NAME)),
			.collation = (uint32_t)strtoul(PQgetvalue(result, i, COLLATION), NULL, 10),
			.deterministic = *PQgetvalue(result, i, DETERMINISTIC) == 't',
			.has_own_equality = *PQgetvalue(result, i, OWN_EQUALITY) == 't',
		};
		if (columns[i].name == NULL || columns[i].type_name == NULL)
			return NULL;
	}
	*relation = (struct fl_db_relation){
		.kind = (enum fl_db_relation_kind)PQgetvalue(result, 0, KIND)[0],
		.has_children = *PQgetvalue(result, 0, HAS_CHILDREN) == 't',
		.rows = strtod(PQgetvalue(result, 0, ROWS), NULL),
		.columns = columns,
		.column_count = (size_t)count,
	};
	return relation;
}

static const struct fl_db_relation *recall(struct fl_db_group *group, const char *name)
{
	pthread_mutex_lock(&group->lock);

	const size_t number = fl_map_find_string(&group->relation_names, name);
	const struct fl_db_relation *relation =
		number == FL_ABSENT ? NULL : group->relations[number];

	pthread_mutex_unlock(&group->lock);
	return relation;
}

/* Call with the group's lock held. Returns NULL if memory runs out. */
static const struct fl_db_relation *remember(struct fl_db_group *group, const char *name,
					     const PGresult *result)
{
	const size_t count = group->relation_names.count;
	const size_t known = fl_map_find_string(&group->relation_names, name);

	if (known != FL_ABSENT)
		return group->relations[known];

	const struct fl_db_relation *relation = read_relation(&group->arena, result);
	const struct fl_db_relation **relations =
		fl_arena_grow(&group->arena, group->relations, count, sizeof *relations);

	if (relation == NULL || relations == NULL ||
	    fl_map_add_string(&group->relation_names, name) == FL_ABSENT)
		return NULL;
	group->relations = relations;
	relations[count] = relation;
	return relation;
}

static const struct fl_db_relation *look_up(struct fl_db *db, const char *name,
					    struct fl_error *error)
{
	const struct fl_db_relation *relation = recall(db->group, name);

	if (relation != NULL)
		return relation;

	PGresult *result = fl_db_query_with(db, RELATION_SQL, 1, &name, error);

	if (result == NULL) {
		if (db->failure == FL_DB_REFUSED && db->server != NULL)
			fl_error_prefix(error, "database \"%s\"", PQdb(db->server));
		return NULL;
	}
	if (PQntuples(result) == 0) {
		fl_error_set(error, "table %s was created after this run began", name);
	} else {
		pthread_mutex_lock(&db->group->lock);
		relation = remember(db->group, name, result);
		pthread_mutex_unlock(&db->group->lock);
		if (relation == NULL)
			(void)fl_fail_memory(error);
	}
	PQclear(result);
	return relation;
}

const struct fl_db_relation *fl_db_find_relation(struct fl_db *db, const char *schema,
						 const char *name, struct fl_error *error)
{
	struct fl_buffer quoted = { 0 };

	db->failure = FL_DB_REFUSED;
	if (schema != NULL) {
		fl_buffer_add_quoted(&quoted, schema, '"');
		fl_buffer_add_char(&quoted, '.');
	}
	fl_buffer_add_quoted(&quoted, name, '"');

	const struct fl_db_relation *relation =
		fl_buffer_check(&quoted, error) ? look_up(db, quoted.text, error) : NULL;

	fl_buffer_free(&quoted);
	return relation;
}

/* A join ON false gives the subquery's columns, all NULL, without running it. */
static void add_subquery_columns(struct fl_buffer *sql, const struct fl_table *table)
{
	fl_buffer_add(sql, "WITH RECURSIVE col (attnum, attname, type, attcollation) AS ("
			   "SELECT \"one column\".* FROM (SELECT) AS \"one row\" LEFT JOIN ");
	fl_table_append_sql(sql, table);
	fl_buffer_add(sql, " ON false, LATERAL (SELECT 0, '', 0::oid, 0::oid WHERE false");
	for (size_t i = 0; i < table->column_count; i++) {
		fl_buffer_format(sql, " UNION ALL SELECT %zu, ", i);
		fl_sql_append_literal(sql, table->columns[i]);
		fl_buffer_add(sql, ", pg_catalog.pg_typeof(");
		fl_sql_append_qualified(sql, table->alias, table->columns[i]);
		fl_buffer_add(sql, ")::oid, pg_catalog.pg_collation_for(");
		fl_sql_append_qualified(sql, table->alias, table->columns[i]);
		fl_buffer_add(sql, "::text)::pg_catalog.regcollation::oid");
	}
	fl_buffer_add(sql, ") AS \"one column\"" COLUMNS_SQL("'v', false, -1", "(SELECT)"));
}

const struct fl_db_relation *fl_db_describe_subquery(struct fl_db *db, const struct fl_table *table,
						     struct fl_arena *arena, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };

	db->failure = FL_DB_REFUSED;
	add_subquery_columns(&sql, table);

	PGresult *result = fl_buffer_check(&sql, error) ? fl_db_query(db, sql.text, error) : NULL;
	const struct fl_db_relation *relation = result ? read_relation(arena, result) : NULL;

	if (result != NULL && relation == NULL)
		(void)fl_fail_memory(error);
	PQclear(result);
	fl_buffer_free(&sql);
	return relation;
}

const struct fl_db_column *fl_db_find_column(const struct fl_db_relation *relation,
					     const char *name)
{
	for (size_t i = 0; i < relation->column_count; i++)
		if (strcmp(relation->columns[i].name, name) == 0)
			return &relation->columns[i];
	return NULL;
}

bool fl_db_relation_is_plain(const struct fl_db_relation *relation)
{
	return relation->kind != FL_RELATION_VIEW && relation->kind != FL_RELATION_PARTITIONED &&
	       !relation->has_children;
}

bool fl_db_describe_relation(const struct fl_db_relation *relation, struct fl_arena *arena,
			     struct fl_catalog_table *description, struct fl_error *error)
{
	description->columns =
		FL_ARENA_NEW(arena, struct fl_catalog_column, relation->column_count);
	if (!description->columns)
		return fl_fail_memory(error);
	description->column_count = relation->column_count;
	for (size_t i = 0; i < relation->column_count; i++) {
		const struct fl_db_column *column = &relation->columns[i];

		/* Nothing follows from two equalities that have different rules. */
		description->columns[i] = (struct fl_catalog_column){
			column->name, column->has_own_equality ? "own equality" : column->type_name,
			column->collation
		};
	}
	return true;
}
