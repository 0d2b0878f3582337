#include "filter/sql/predicate.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/sql/guard.h"
#include "filter/sql/quote.h"
#include "filter/sql/stable.h"

/* Every level holds its own copy of its text, so anything deeper is left whole, as OTHER. */
enum { MAX_ANALYSED_DEPTH = 32, MAX_COLUMNS = 1600 };

struct builder {
	struct fl_arena *arena;
	const struct fl_tokens *tokens;
	struct fl_error *error;
};

static struct fl_column_reference column_reference(const struct builder *builder,
						   const struct fl_node *node)
{
	const struct fl_token *first =
		&builder->tokens->items[fl_token_at(builder->tokens, node->start)];
	struct fl_column_reference column = { first->qualifier, fl_node_last_name(node, "fields"),
					      -1 };

	FL_NODE_FOREACH(part, fl_node_get(node, "fields"))
		if (part->next)
			column.alias = fl_node_text(part, "sval");
	return column;
}

static bool same_column(const struct fl_column_reference *left,
			const struct fl_column_reference *right)
{
	if (strcmp(left->name, right->name) != 0)
		return false;
	return left->alias && right->alias ? strcmp(left->alias, right->alias) == 0
					   : left->alias == right->alias;
}

static bool collect_columns(const struct builder *builder, const struct fl_node *node,
			    struct fl_column_reference **columns, size_t *count)
{
	if (fl_node_is(node, "SubLink"))
		return fl_fail(builder->error, "a subquery is not supported in a predicate");
	if (fl_node_is(node, "ParamRef"))
		return fl_fail(builder->error,
			       "a parameter such as $1 is not supported: write its value");
	if (!fl_node_is(node, "ColumnRef")) {
		FL_NODE_FOREACH(child, node)
			if (!child->text && !collect_columns(builder, child, columns, count))
				return false;
		return true;
	}

	struct fl_column_reference column = column_reference(builder, node);

	for (size_t i = 0; i < *count; i++)
		if (same_column(&(*columns)[i], &column))
			return true;
	if (*count == MAX_COLUMNS)
		return fl_fail(builder->error, "a predicate uses more than %d columns",
			       MAX_COLUMNS);
	*columns = fl_arena_grow(builder->arena, *columns, *count, sizeof(**columns));
	if (!*columns)
		return fl_fail_memory(builder->error);
	(*columns)[(*count)++] = column;
	return true;
}

/* libpg_query 4 writes no value for an integer below 1, so that one is read from the source. */
static const char *integer_text(const struct builder *builder, const struct fl_node *node)
{
	const char *text = fl_node_text(fl_node_get(node, "ival"), "ival");
	const struct fl_tokens *tokens = builder->tokens;

	for (size_t i = fl_token_at(tokens, node->start); !text && i < tokens->count; i++)
		if (tokens->items[i].kind == FL_TOKEN_NUMBER)
			return fl_arena_format(
				builder->arena, "%ld",
				-strtol(tokens->text + tokens->items[i].start, NULL, 10));
	return text;
}

static bool consists_of(const char *text, const char *characters)
{
	return *text && !text[strspn(text, characters)];
}

static bool read_constant(const struct builder *builder, const struct fl_node *node,
			  struct fl_constant *constant)
{
	const char *text = fl_node_text(fl_node_get(node, "fval"), "fval");

	if (text) {
		/* The parser calls any number past 32 bits a float. */
		constant->kind = consists_of(text, "-0123456789") ? FL_CONSTANT_INTEGER
								  : FL_CONSTANT_DECIMAL;
	} else if (fl_node_get(node, "ival")) {
		constant->kind = FL_CONSTANT_INTEGER;
		text = integer_text(builder, node);
		if (!text)
			return fl_fail_memory(builder->error);
	} else if (fl_node_get(node, "boolval")) {
		constant->kind = FL_CONSTANT_BOOLEAN;
		text = fl_node_text_is(fl_node_get(node, "boolval"), "boolval", "true") ? "true"
											: "false";
	} else if (fl_node_get(node, "sval")) {
		constant->kind = FL_CONSTANT_STRING;
		text = fl_node_text(fl_node_get(node, "sval"), "sval");
	}
	constant->text = text ? text : "";
	if (consists_of(constant->text, "+-.0123456789eE")) {
		char *end;
		double number = strtod(constant->text, &end);

		constant->is_number = !*end && isfinite(number);
		constant->number = constant->is_number ? number : 0;
	}
	return true;
}

static bool build_operand(const struct builder *builder, const struct fl_node *node,
			  struct fl_extent extent, struct fl_operand *operand)
{
	const struct fl_node *inner = node;

	operand->kind = FL_OPERAND_EXPRESSION;
	operand->sql = fl_extent_text(builder->arena, builder->tokens, extent, false);
	if (!operand->sql)
		return fl_fail_memory(builder->error);
	while (fl_node_is(inner, "TypeCast"))
		inner = fl_node_get(inner, "arg");
	if (fl_node_is(inner, "A_Const") && !fl_node_get(inner, "bsval")) {
		operand->kind = FL_OPERAND_CONSTANT;
		if (!read_constant(builder, inner, &operand->constant))
			return false;
	} else if (fl_node_is(inner, "ColumnRef")) {
		operand->column = column_reference(builder, inner);
		if (strcmp(operand->column.name, "*") != 0)
			operand->kind = FL_OPERAND_COLUMN;
	}
	if (inner != node && operand->kind != FL_OPERAND_EXPRESSION)
		operand->cast = fl_node_last_name(fl_node_get(node, "typeName"), "names");
	if (!collect_columns(builder, node, &operand->columns, &operand->column_count))
		return false;
	operand->is_fixed = operand->kind == FL_OPERAND_CONSTANT ||
			    (operand->column_count == 0 && fl_expr_is_stable(node));
	return true;
}

/* Builds the operands of `node`: `subject` before its operator, then `rest`, which is one
 * expression, a List of them, or NULL. */
static bool build_operands(const struct builder *builder, const struct fl_node *node,
			   const struct fl_node *subject, const struct fl_node *rest, size_t end,
			   struct fl_predicate *predicate)
{
	const struct fl_tokens *tokens = builder->tokens;
	const struct fl_node *list = fl_node_is(rest, "List") ? fl_node_get(rest, "items") : NULL;
	size_t count = 1 + (list ? fl_node_count(list) : rest != NULL);
	struct fl_operand *operand = FL_ARENA_NEW(builder->arena, struct fl_operand, count);

	if (!operand)
		return fl_fail_memory(builder->error);
	predicate->operands = operand;
	predicate->operand_count = count;
	if (!build_operand(builder, subject,
			   fl_extent_before(tokens, subject, fl_token_at(tokens, node->location)),
			   operand++))
		return false;
	if (rest && !list)
		return build_operand(builder, rest, fl_extent_before(tokens, rest, end), operand);
	FL_NODE_FOREACH(item, list)
		if (!build_operand(builder, item, fl_extent_of_item(tokens, item, end), operand++))
			return false;
	return true;
}

/* Sets the kind and flags that an A_Expr stands for, or leaves it as OTHER. */
static void classify_operator(const struct fl_node *node, struct fl_predicate *predicate)
{
	static const char *const comparisons[] = {
		[FL_EQUAL] = "=",	   [FL_NOT_EQUAL] = "<>", [FL_LESS] = "<",
		[FL_LESS_OR_EQUAL] = "<=", [FL_GREATER] = ">",	  [FL_GREATER_OR_EQUAL] = ">=",
	};
	const char *kind = fl_node_text(node, "kind"), *name = fl_node_last_name(node, "name");
	const char *pattern = name + (*name == '!');

	if (!kind || !fl_node_get(node, "lexpr") || fl_node_count(fl_node_get(node, "name")) != 1)
		return;
	if (strcmp(kind, "AEXPR_IN") == 0) {
		predicate->kind = FL_PREDICATE_IN;
		predicate->negated = *name != '=';
	} else if (strcmp(kind, "AEXPR_BETWEEN") == 0 || strcmp(kind, "AEXPR_NOT_BETWEEN") == 0) {
		predicate->kind = FL_PREDICATE_BETWEEN;
		predicate->negated = *name == 'N';
	} else if (strcmp(kind, "AEXPR_OP") != 0 && !strstr(kind, "LIKE")) {
		return;
	} else if (*pattern == '~') {
		bool is_like = pattern[1] == '~';
		const char *rest = pattern + 1 + is_like;

		/* LIKE ... ESCAPE hides its pattern in a call that is not in the source. */
		if ((*rest && strcmp(rest, "*") != 0) ||
		    fl_node_get(node, "rexpr")->start == node->location)
			return;
		predicate->kind = is_like ? FL_PREDICATE_LIKE : FL_PREDICATE_REGEX;
		predicate->negated = *name == '!';
		predicate->ignores_case = *rest == '*';
	} else {
		for (size_t i = 0; i < FL_COUNT(comparisons); i++)
			if (strcmp(name, comparisons[i]) == 0) {
				predicate->kind = FL_PREDICATE_COMPARISON;
				predicate->comparison = (enum fl_comparator)i;
			}
	}
}

static void put_constant_last(struct fl_predicate *predicate)
{
	static const enum fl_comparator mirrored[] = {
		[FL_EQUAL] = FL_EQUAL,	[FL_NOT_EQUAL] = FL_NOT_EQUAL,
		[FL_LESS] = FL_GREATER, [FL_LESS_OR_EQUAL] = FL_GREATER_OR_EQUAL,
		[FL_GREATER] = FL_LESS, [FL_GREATER_OR_EQUAL] = FL_LESS_OR_EQUAL,
	};
	struct fl_operand left = predicate->operands[0];

	if (!left.is_fixed || predicate->operands[1].is_fixed)
		return;
	predicate->operands[0] = predicate->operands[1];
	predicate->operands[1] = left;
	predicate->comparison = mirrored[predicate->comparison];
}

static bool build_predicate(const struct builder *builder, const struct fl_node *node,
			    struct fl_extent extent, size_t depth, struct fl_predicate *predicate);

static bool build_children(const struct builder *builder, const struct fl_node *node, size_t end,
			   size_t depth, struct fl_predicate *predicate)
{
	const struct fl_node *arguments = fl_node_get(node, "args");

	predicate->kind = fl_node_text_is(node, "boolop", "AND_EXPR")  ? FL_PREDICATE_AND
			  : fl_node_text_is(node, "boolop", "OR_EXPR") ? FL_PREDICATE_OR
								       : FL_PREDICATE_NOT;
	predicate->children =
		FL_ARENA_NEW(builder->arena, struct fl_predicate, fl_node_count(arguments));
	if (!predicate->children)
		return fl_fail_memory(builder->error);
	FL_NODE_FOREACH(argument, arguments)
		if (!build_predicate(builder, argument,
				     fl_extent_of_item(builder->tokens, argument, end), depth + 1,
				     &predicate->children[predicate->child_count++]))
			return false;
	return true;
}

/* Whether a BoolExpr is in the source: the parser makes one up for IS NOT NORMALIZED. */
static bool is_written_connective(const struct fl_node *node)
{
	return fl_node_is(node, "BoolExpr") &&
	       (node->location == node->start || !fl_node_text_is(node, "boolop", "NOT_EXPR"));
}

static bool build_predicate(const struct builder *builder, const struct fl_node *node,
			    struct fl_extent extent, size_t depth, struct fl_predicate *predicate)
{
	*predicate = (struct fl_predicate){ .kind = FL_PREDICATE_OTHER };
	predicate->sql = fl_extent_text(builder->arena, builder->tokens, extent,
					fl_node_text_is(node, "boolop", "OR_EXPR"));
	if (!predicate->sql)
		return fl_fail_memory(builder->error);
	if (!collect_columns(builder, node, &predicate->columns, &predicate->column_count))
		return false;
	if (is_written_connective(node) && depth < MAX_ANALYSED_DEPTH)
		return build_children(builder, node, extent.end, depth, predicate);
	if (fl_node_is(node, "NullTest")) {
		predicate->kind = FL_PREDICATE_IS_NULL;
		predicate->negated = fl_node_text_is(node, "nulltesttype", "IS_NOT_NULL");
		return build_operands(builder, node, fl_node_get(node, "arg"), NULL, extent.end,
				      predicate);
	}
	if (fl_node_is(node, "A_Expr"))
		classify_operator(node, predicate);
	if (predicate->kind == FL_PREDICATE_OTHER)
		return true;
	if (!build_operands(builder, node, fl_node_get(node, "lexpr"), fl_node_get(node, "rexpr"),
			    extent.end, predicate))
		return false;
	if (predicate->kind == FL_PREDICATE_COMPARISON)
		put_constant_last(predicate);
	return true;
}

bool fl_predicate_build(struct fl_arena *arena, const struct fl_tokens *tokens,
			const struct fl_node *node, struct fl_extent extent,
			struct fl_predicate *predicate, struct fl_error *error)
{
	const struct builder builder = { arena, tokens, error };

	return build_predicate(&builder, node, extent, 0, predicate);
}

bool fl_predicate_parse(struct fl_arena *arena, const char *sql, struct fl_predicate *predicate,
			struct fl_error *error)
{
	const char *statement = fl_arena_format(arena, "SELECT WHERE %s", sql);
	struct fl_sql_tree tree;

	if (!statement)
		return fl_fail_memory(error);
	if (!fl_sql_parse(arena, statement, &tree, error) || !fl_sql_guard_tree(&tree, error))
		return false;

	/* A set operation has no WHERE of its own, and any other clause ends the condition early.
	 */
	const struct fl_node *condition = fl_node_get(tree.statement, "whereClause");
	struct fl_extent extent = { 0 };

	if (condition)
		extent = fl_extent_of_condition(&tree.tokens, condition);

	size_t end = extent.end;

	while (fl_token_is_symbol(&tree.tokens, end, ')'))
		end++;
	if (!condition || end != tree.tokens.count)
		return fl_fail(error, "a predicate must be one expression and nothing more");
	return fl_predicate_build(arena, &tree.tokens, condition, extent, predicate, error);
}

bool fl_operand_of_column(struct fl_arena *arena, const char *alias, const char *name,
			  struct fl_operand *operand)
{
	struct fl_buffer sql = { 0 };

	fl_sql_append_qualified(&sql, alias, name);
	*operand = (struct fl_operand){
		.kind = FL_OPERAND_COLUMN,
		.sql = sql.failed ? NULL : fl_arena_string(arena, sql.text),
		.column = { alias, name, -1 },
		.columns = FL_ARENA_NEW(arena, struct fl_column_reference, 1),
		.column_count = 1,
	};
	fl_buffer_free(&sql);
	if (!operand->sql || !operand->columns)
		return false;
	operand->columns[0] = operand->column;
	return true;
}

bool fl_predicate_of_equality(struct fl_arena *arena, const struct fl_operand *left,
			      const struct fl_operand *right, struct fl_predicate *predicate)
{
	assert(left->kind == FL_OPERAND_COLUMN);
	assert(right->kind == FL_OPERAND_COLUMN || right->is_fixed);
	*predicate = (struct fl_predicate){
		.kind = FL_PREDICATE_COMPARISON,
		.sql = right->kind == FL_OPERAND_EXPRESSION
			       ? fl_arena_format(arena, "%s = (%s)", left->sql, right->sql)
			       : fl_arena_format(arena, "%s = %s", left->sql, right->sql),
		.comparison = FL_EQUAL,
		.operands = FL_ARENA_NEW(arena, struct fl_operand, 2),
		.operand_count = 2,
		.columns = FL_ARENA_NEW(arena, struct fl_column_reference, 2),
	};
	if (!predicate->sql || !predicate->operands || !predicate->columns)
		return false;
	predicate->operands[0] = *left;
	predicate->operands[1] = *right;
	predicate->columns[predicate->column_count++] = left->column;
	if (right->kind == FL_OPERAND_COLUMN && !same_column(&left->column, &right->column))
		predicate->columns[predicate->column_count++] = right->column;
	return true;
}

bool fl_predicate_equates_columns(const struct fl_predicate *predicate)
{
	const struct fl_operand *sides = predicate->operands;

	return predicate->kind == FL_PREDICATE_COMPARISON && predicate->comparison == FL_EQUAL &&
	       sides[0].kind == FL_OPERAND_COLUMN && !sides[0].cast &&
	       sides[1].kind == FL_OPERAND_COLUMN && !sides[1].cast;
}

const struct fl_operand *fl_predicate_equated_constant(const struct fl_predicate *filter)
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
