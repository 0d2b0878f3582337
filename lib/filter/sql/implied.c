/* The written equalities put the columns into equivalence classes. Then, for each class:
 *
 * - every two tables that have a column in it get a join, unless a written one links them;
 * - columns of one table that are equal only by way of other tables get a filter;
 * - a constant that one column equals is given to all the others.
 *
 * So a.x = b.y AND b.y = c.z AND a.x = 5 gains a.x = c.z, b.y = 5 and c.z = 5. */
#include "filter/sql/implied.h"

#include <assert.h>
#include <string.h>

#include "core/base/disjoint.h"
#include "filter/sql/equivalence.h"

enum { MAX_COLUMNS = 1024 };

/* What is known of a column that stands in an equality with another. */
struct facts {
	const char *type; /* "" if unknown */
	uint32_t collation;
	uint64_t joined;		   /* the tables that a written equality joins it to */
	const struct fl_operand *constant; /* the first that it is written to equal, or NULL */
};

struct closure {
	struct fl_arena *arena;
	const struct fl_scope *scope;
	struct fl_query *query;
	struct fl_equivalence classes;
	struct facts *facts;		    /* by the columns' numbers in `classes` */
	uint16_t within_table[MAX_COLUMNS]; /* the classes by each table's own filters alone */
	struct fl_error *error;
};

/* Equality is transitive within one of the server's B-tree operator families, and not across:
 * two different bigints can equal one double precision. */
static const char *type_family(const char *type)
{
	static const char *const families[][2] = {
		{ "int2", "int8" },    { "int4", "int8" },	{ "float4", "float8" },
		{ "varchar", "text" }, { "date", "timestamp" }, { "timestamptz", "timestamp" },
	};

	for (size_t i = 0; i < FL_COUNT(families); i++)
		if (strcmp(type, families[i][0]) == 0)
			return families[i][1];
	return type;
}

static bool in_family(const char *type, const char *other)
{
	return strcmp(type_family(type), type_family(other)) == 0;
}

static size_t table_of(const struct closure *closure, size_t column)
{
	return (size_t)closure->classes.columns[column].table;
}

static bool add_column(struct closure *closure, const struct fl_column_reference *column,
		       uint16_t *number)
{
	const size_t count = closure->classes.count;
	const size_t found = fl_equivalence_add(closure->arena, &closure->classes, column);

	if (found == FL_ABSENT)
		return fl_fail_memory(closure->error);
	if (found == MAX_COLUMNS)
		return fl_fail(
			closure->error,
			"the query equates more than the limit of %d columns: use --as-written",
			MAX_COLUMNS);
	*number = (uint16_t)found;
	if (found < count)
		return true;

	const struct fl_catalog_column *known =
		fl_scope_column(closure->scope, (size_t)column->table, column->name);

	closure->facts =
		fl_arena_grow(closure->arena, closure->facts, count, sizeof(*closure->facts));
	if (!closure->facts)
		return fl_fail_memory(closure->error);
	closure->facts[found] = (struct facts){ .type = known ? known->type : "",
						.collation = known ? known->collation : 0 };
	closure->within_table[found] = *number;
	return true;
}

static bool note_equality(struct closure *closure, const struct fl_predicate *predicate)
{
	uint16_t left, right;

	if (!fl_predicate_equates_columns(predicate))
		return true;
	if (!add_column(closure, &predicate->operands[0].column, &left) ||
	    !add_column(closure, &predicate->operands[1].column, &right))
		return false;

	struct facts *facts = closure->facts;

	assert(facts != NULL);
	if (!in_family(facts[left].type, facts[right].type) ||
	    facts[left].collation != facts[right].collation)
		return true;
	fl_disjoint_merge(closure->classes.parents, left, right);
	if (table_of(closure, left) == table_of(closure, right))
		fl_disjoint_merge(closure->within_table, left, right);
	facts[left].joined |= fl_set_of(table_of(closure, right));
	facts[right].joined |= fl_set_of(table_of(closure, left));
	return true;
}

/* Whether the server compares the column as it is. For id = 1.5 it casts the column instead. */
static bool suits(const char *type, const struct fl_operand *constant)
{
	if (!*type)
		return true;
	if (constant->cast)
		return in_family(type, constant->cast);
	return constant->constant.kind != FL_CONSTANT_DECIMAL || !in_family(type, "int8");
}

static void note_constant(const struct closure *closure, const struct fl_predicate *filter)
{
	const struct fl_operand *constant = fl_predicate_equated_constant(filter);
	const size_t column =
		constant ? fl_equivalence_find(&closure->classes, &filter->operands[0].column)
			 : FL_ABSENT;

	if (column != FL_ABSENT && !closure->facts[column].constant &&
	    suits(closure->facts[column].type, constant))
		closure->facts[column].constant = constant;
}

static bool make_operand(const struct closure *closure, size_t column, struct fl_operand *operand)
{
	return fl_operand_of_column(closure->arena,
				    closure->query->aliases[table_of(closure, column)],
				    closure->classes.columns[column].name, operand) ||
	       fl_fail_memory(closure->error);
}

static bool add_equality(struct closure *closure, size_t column, const struct fl_operand *right)
{
	struct fl_operand left;
	struct fl_predicate predicate;

	if (!make_operand(closure, column, &left))
		return false;
	if (!fl_predicate_of_equality(closure->arena, &left, right, &predicate))
		return fl_fail_memory(closure->error);
	return fl_query_add_predicate(closure->arena, closure->query, &predicate, true,
				      closure->error);
}

static bool equate_columns(struct closure *closure, size_t left, size_t right)
{
	struct fl_operand operand;

	return make_operand(closure, right, &operand) && add_equality(closure, left, &operand);
}

static const char *spelling(const struct fl_operand *constant)
{
	return constant->kind == FL_OPERAND_CONSTANT ? constant->constant.text : constant->sql;
}

static bool pass_constant(struct closure *closure, const struct facts *from, size_t column)
{
	const struct facts *to = &closure->facts[column];
	struct fl_operand constant = *from->constant;

	if (to->constant && strcmp(spelling(to->constant), spelling(&constant)) == 0)
		return true;
	/* A bare string takes the type of the column it was written against: beside a date,
	 * '2020-01-01 12:00' is midnight. */
	if (constant.constant.kind == FL_CONSTANT_STRING && !constant.cast &&
	    strcmp(from->type, to->type) != 0 && !in_family(from->type, "text")) {
		constant.cast = from->type;
		constant.sql = fl_arena_format(closure->arena, "%s::%s", constant.sql, from->type);
		if (!constant.sql)
			return fl_fail_memory(closure->error);
	}
	return add_equality(closure, column, &constant);
}

static bool close_class(struct closure *closure, size_t class)
{
	const struct fl_equivalence *classes = &closure->classes;
	const struct facts *source = NULL;   /* of the class's constant */
	size_t first[FL_MAX_TABLES] = { 0 }; /* each table's first column in the class */
	uint64_t joined[FL_MAX_TABLES] = { 0 }, tables = 0;

	for (size_t column = class; column < classes->count; column++) {
		const size_t table = table_of(closure, column);

		if (fl_equivalence_class(classes, column) != class)
			continue;
		if (!source && closure->facts[column].constant)
			source = &closure->facts[column];
		joined[table] |= closure->facts[column].joined;
		if (!fl_set_has(tables, table))
			first[table] = column;
		else if (closure->within_table[column] == column &&
			 !equate_columns(closure, first[table], column))
			return false;
		tables |= fl_set_of(table);
	}
	FL_SET_FOREACH(left, tables)
		FL_SET_FOREACH(right, tables & ~joined[left] & ~fl_set_all(left + 1))
			if (!equate_columns(closure, first[left], first[right]))
				return false;
	for (size_t column = class; source && column < classes->count; column++)
		if (fl_equivalence_class(classes, column) == class &&
		    !pass_constant(closure, source, column))
			return false;
	return true;
}

bool fl_implied_add(struct fl_arena *arena, const struct fl_scope *scope, struct fl_query *query,
		    struct fl_error *error)
{
	struct closure closure = { .arena = arena, .scope = scope, .query = query, .error = error };

	for (size_t i = 0; i < query->join_count; i++)
		if (!note_equality(&closure, &query->joins[i].predicate))
			return false;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			if (!note_equality(&closure, &query->tables[table].filters[i]))
				return false;
	if (!closure.facts)
		return true;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			note_constant(&closure, &query->tables[table].filters[i]);
	for (size_t i = 0; i < closure.classes.count; i++)
		if (fl_equivalence_class(&closure.classes, i) == i && !close_class(&closure, i))
			return false;
	return true;
}
