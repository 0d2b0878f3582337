#include "filter/db/catalog.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/buffer.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"

/* One row a column, or one of NULLs for a table without any. A domain may stand on another. */
static const char RELATION_SQL[] =
	"WITH RECURSIVE col AS ("
	"  SELECT attnum, attname, atttypid AS type, attcollation FROM pg_catalog.pg_attribute"
	"  WHERE attrelid = $1::pg_catalog.regclass AND attnum > 0 AND NOT attisdropped"
	"  UNION ALL"
	"  SELECT attnum, attname, typbasetype, attcollation"
	"  FROM col JOIN pg_catalog.pg_type t ON t.oid = col.type WHERE typtype = 'd')"
	"SELECT relkind, relhassubclass, reltuples::float8,"
	"  attname, type, typname, attcollation, coalesce(collisdeterministic, true) "
	"FROM pg_catalog.pg_class r"
	"  LEFT JOIN (col JOIN pg_catalog.pg_type t ON t.oid = col.type AND typtype <> 'd') ON true"
	"  LEFT JOIN pg_catalog.pg_collation c ON c.oid = attcollation "
	"WHERE r.oid = $1::pg_catalog.regclass ORDER BY attnum";

enum { KIND, HAS_CHILDREN, ROWS, NAME, TYPE, TYPE_NAME, COLLATION, DETERMINISTIC };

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

		description->columns[i] =
			(struct fl_catalog_column){ column->name, column->type_name,
						    column->collation };
	}
	return true;
}
