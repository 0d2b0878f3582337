#include "filter/sql/implied.h"

#include <string.h>

#include "filter/sql/quote.h"

enum { MAX_MEMBERS = 1024 };

/* A column that stands in an equality with another. */
struct member {
	size_t table;
	const char *name;
	const char *type; /* "" if unknown */
	uint32_t collation;
	size_t class;	 /* the first member of those that are equal to it */
	size_t local;	 /* the same, by the equalities within its own table alone */
	uint64_t joined; /* the tables that a written equality joins it to */
	const struct fl_operand *constant; /* the first that it is written to equal, or NULL */
};

struct closure {
	struct fl_arena *arena;
	const struct fl_scope *scope;
	struct fl_query *query;
	struct member *members;
	size_t count;
	struct fl_buffer sql; /* the predicate in the making */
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

static struct member *find_member(const struct closure *closure,
				  const struct fl_column_reference *column)
{
	for (size_t i = 0; i < closure->count; i++)
		if (closure->members[i].table == (size_t)column->table &&
		    strcmp(closure->members[i].name, column->name) == 0)
			return &closure->members[i];
	return NULL;
}

static bool add_member(struct closure *closure, const struct fl_column_reference *column)
{
	if (find_member(closure, column))
		return true;
	if (closure->count == MAX_MEMBERS)
		return fl_fail(
			closure->error,
			"the query equates more than the limit of %d columns: use --as-written",
			MAX_MEMBERS);

	const struct fl_catalog_column *known =
		fl_scope_column(closure->scope, (size_t)column->table, column->name);

	closure->members = fl_arena_grow(closure->arena, closure->members, closure->count,
					 sizeof(*closure->members));
	if (!closure->members)
		return fl_fail_memory(closure->error);
	closure->members[closure->count] = (struct member){
		.table = (size_t)column->table,
		.name = column->name,
		.type = known ? known->type : "",
		.collation = known ? known->collation : 0,
		.class = closure->count,
		.local = closure->count,
	};
	closure->count++;
	return true;
}

/* Gives the members that have either label the lower one. */
static void merge(struct closure *closure, size_t one, size_t other, bool local)
{
	for (size_t i = 0; i < closure->count; i++) {
		size_t *label = local ? &closure->members[i].local : &closure->members[i].class;

		if (*label == one || *label == other)
			*label = one < other ? one : other;
	}
}

static bool note_equality(struct closure *closure, const struct fl_predicate *predicate)
{
	if (!fl_predicate_equates_columns(predicate))
		return true;
	if (!add_member(closure, &predicate->operands[0].column) ||
	    !add_member(closure, &predicate->operands[1].column))
		return false;

	struct member *left = find_member(closure, &predicate->operands[0].column);
	struct member *right = find_member(closure, &predicate->operands[1].column);

	if (!in_family(left->type, right->type) || left->collation != right->collation)
		return true;
	merge(closure, left->class, right->class, false);
	if (left->table == right->table)
		merge(closure, left->local, right->local, true);
	left->joined |= fl_set_of(right->table);
	right->joined |= fl_set_of(left->table);
	return true;
}

/* The constant of `column = constant` or `column IN (constant)`, or NULL. */
static const struct fl_operand *equated_constant(const struct fl_predicate *filter)
{
	const struct fl_operand *sides = filter->operands;
	bool is_equality = filter->kind == FL_PREDICATE_COMPARISON
				   ? filter->comparison == FL_EQUAL
				   : filter->kind == FL_PREDICATE_IN && !filter->negated &&
					     filter->operand_count == 2;

	if (!is_equality || sides[0].kind != FL_OPERAND_COLUMN || sides[0].cast ||
	    !sides[1].is_fixed ||
	    (sides[1].kind == FL_OPERAND_CONSTANT && sides[1].constant.kind == FL_CONSTANT_NULL))
		return NULL;
	return &sides[1];
}

/* Whether the server compares the column as it is. For id = 1.5 it casts the column instead. */
static bool suits(const struct member *member, const struct fl_operand *constant)
{
	if (!*member->type)
		return true;
	if (constant->cast)
		return in_family(member->type, constant->cast);
	return constant->constant.kind != FL_CONSTANT_DECIMAL || !in_family(member->type, "int8");
}

static void note_constant(const struct closure *closure, const struct fl_predicate *filter)
{
	const struct fl_operand *constant = equated_constant(filter);
	struct member *member = constant ? find_member(closure, &filter->operands[0].column) : NULL;

	if (member && !member->constant && suits(member, constant))
		member->constant = constant;
}

static void begin_equality(struct closure *closure, const struct member *left)
{
	fl_buffer_clear(&closure->sql);
	fl_sql_append_qualified(&closure->sql, closure->query->aliases[left->table], left->name);
	fl_buffer_add(&closure->sql, " = ");
}

static bool finish_equality(struct closure *closure)
{
	struct fl_predicate predicate;

	return fl_buffer_check(&closure->sql, closure->error) &&
	       fl_predicate_parse(closure->arena, closure->sql.text, &predicate, closure->error) &&
	       fl_query_add_predicate(closure->arena, closure->query, &predicate, true,
				      closure->error);
}

static bool equate_members(struct closure *closure, const struct member *left,
			   const struct member *right)
{
	begin_equality(closure, left);
	fl_sql_append_qualified(&closure->sql, closure->query->aliases[right->table], right->name);
	return finish_equality(closure);
}

static const char *spelling(const struct fl_operand *constant)
{
	return constant->kind == FL_OPERAND_CONSTANT ? constant->constant.text : constant->sql;
}

static bool pass_constant(struct closure *closure, const struct member *from,
			  const struct member *to)
{
	const struct fl_operand *constant = from->constant;

	if (to->constant && strcmp(spelling(to->constant), spelling(constant)) == 0)
		return true;
	begin_equality(closure, to);
	if (constant->kind == FL_OPERAND_CONSTANT)
		fl_buffer_add(&closure->sql, constant->sql);
	else
		fl_buffer_format(&closure->sql, "(%s)", constant->sql);
	/* A bare string takes the type of the column it was written against: beside a date,
	 * '2020-01-01 12:00' is midnight. */
	if (constant->constant.kind == FL_CONSTANT_STRING && !constant->cast &&
	    strcmp(from->type, to->type) != 0 && !in_family(from->type, "text"))
		fl_buffer_format(&closure->sql, "::%s", from->type);
	return finish_equality(closure);
}

static bool close_class(struct closure *closure, size_t class)
{
	const struct member *end = closure->members + closure->count, *source = NULL;
	const struct member *first[FL_MAX_TABLES] = { 0 }; /* each table's first member */
	uint64_t joined[FL_MAX_TABLES] = { 0 }, tables = 0;

	for (const struct member *member = &closure->members[class]; member < end; member++) {
		if (member->class != class)
			continue;
		if (!source && member->constant)
			source = member;
		joined[member->table] |= member->joined;
		tables |= fl_set_of(member->table);
		if (!first[member->table])
			first[member->table] = member;
		else if (member == &closure->members[member->local] &&
			 !equate_members(closure, first[member->table], member))
			return false;
	}
	FL_SET_FOREACH(left, tables)
		FL_SET_FOREACH(right, tables & ~joined[left] & ~fl_set_all(left + 1))
			if (first[left] && first[right] &&
			    !equate_members(closure, first[left], first[right]))
				return false;
	for (const struct member *member = closure->members; source && member < end; member++)
		if (member->class == class && !pass_constant(closure, source, member))
			return false;
	return true;
}

static bool close_equalities(struct closure *closure)
{
	const struct fl_query *query = closure->query;

	for (size_t i = 0; i < query->join_count; i++)
		if (!note_equality(closure, &query->joins[i].predicate))
			return false;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			if (!note_equality(closure, &query->tables[table].filters[i]))
				return false;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			note_constant(closure, &query->tables[table].filters[i]);
	for (size_t i = 0; i < closure->count; i++)
		if (closure->members[i].class == i && !close_class(closure, i))
			return false;
	return true;
}

bool fl_implied_add(struct fl_arena *arena, const struct fl_scope *scope, struct fl_query *query,
		    struct fl_error *error)
{
	struct closure closure = { .arena = arena, .scope = scope, .query = query, .error = error };
	bool closed = close_equalities(&closure);

	fl_buffer_free(&closure.sql);
	return closed;
}
