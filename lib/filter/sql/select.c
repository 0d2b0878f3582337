#include "filter/sql/select.h"

#include <string.h>

#include "filter/sql/guard.h"
#include "filter/sql/implied.h"
#include "filter/sql/quote.h"
#include "filter/sql/stable.h"

struct analysis {
	struct fl_arena *arena;
	struct fl_sql_tree tree;
	struct fl_query *query;
	struct fl_scope scope;
	struct fl_buffer text; /* scratch */
	size_t predicate_count;
	bool in_having; /* where only some conditions filter rows rather than groups */
	struct fl_error *error;
};

static bool refuse(struct fl_error *error, const char *what)
{
	return fl_fail(error, "%s is not supported: only inner joins of tables can be reordered",
		       what);
}

static bool check_shape(const struct fl_node *select, struct fl_error *error)
{
	const char *operation = fl_node_text(select, "op");

	if (fl_node_get(select, "withClause"))
		return refuse(error, "WITH (a CTE)");
	if (operation && strcmp(operation, "SETOP_NONE") != 0)
		return fl_fail(
			error,
			"%s (a set operation) is not supported: give each side as a query of its own",
			operation + strlen("SETOP_"));
	if (fl_node_get(select, "valuesLists"))
		return refuse(error, "VALUES");
	if (fl_node_find(select, "SubLink"))
		return refuse(error, "a subquery");
	if (!fl_node_get(select, "fromClause"))
		return fl_fail(error, "a SELECT without FROM has no tables to join");
	return true;
}

static const char *alias_of(const struct fl_node *relation)
{
	const char *alias = fl_node_text(fl_node_get(relation, "alias"), "aliasname");

	return alias ? alias : fl_node_text(relation, "relname");
}

static bool add_table(struct analysis *analysis, const struct fl_node *relation)
{
	struct fl_query *query = analysis->query;

	if (!fl_node_get(relation, "inh"))
		return fl_fail(analysis->error, "ONLY is not supported: a record cannot say it");
	if (fl_node_get(fl_node_get(relation, "alias"), "colnames"))
		return fl_fail(
			analysis->error,
			"column aliases in FROM are not supported: use the columns' own names");
	if (query->table_count == FL_MAX_TABLES)
		return fl_fail(analysis->error, "the query has more than the limit of %d tables",
			       FL_MAX_TABLES);
	query->tables = fl_arena_grow(analysis->arena, query->tables, query->table_count,
				      sizeof(*query->tables));
	if (!query->tables)
		return fl_fail_memory(analysis->error);
	query->tables[query->table_count++] = (struct fl_table){
		.alias = alias_of(relation),
		.schema = fl_node_text(relation, "schemaname"),
		.name = fl_node_text(relation, "relname"),
		.rows = -1,
	};
	return true;
}

static bool collect_tables(struct analysis *analysis, const struct fl_node *item)
{
	struct fl_error *error = analysis->error;

	if (fl_node_is(item, "RangeVar"))
		return add_table(analysis, item);
	if (fl_node_is(item, "RangeSubselect"))
		return refuse(error, "a subquery in FROM");
	if (fl_node_is(item, "RangeTableSample"))
		return refuse(error, "TABLESAMPLE");
	if (!fl_node_is(item, "JoinExpr"))
		return refuse(error, "a function in FROM");

	const char *type = fl_node_text(item, "jointype");

	if (type && strcmp(type, "JOIN_INNER") != 0)
		return fl_fail(error, "%s JOIN is not supported: only inner joins can be reordered",
			       type + strlen("JOIN_"));
	if (fl_node_get(item, "alias") || fl_node_get(item, "join_using_alias"))
		return fl_fail(error, "an alias for a join is not supported: use the tables' own");
	return collect_tables(analysis, fl_node_get(item, "larg")) &&
	       collect_tables(analysis, fl_node_get(item, "rarg"));
}

/* Arranges for a column to be written as alias.column. */
static bool qualify_column(struct analysis *analysis, const struct fl_node *column,
			   uint64_t visible)
{
	struct fl_tokens *tokens = &analysis->tree.tokens;
	size_t parts = fl_node_count(fl_node_get(column, "fields")), table;

	if (parts == 2)
		return true;

	size_t first = fl_token_at(tokens, column->start);
	struct fl_token *token = &tokens->items[first];

	if (parts > 2) {
		for (size_t i = 0; i < 2 * (parts - 2) && first + i < tokens->count; i++)
			token[i].replacement = "";
		return true;
	}
	if (!fl_scope_resolve(&analysis->scope, visible, fl_node_last_name(column, "fields"),
			      &table, analysis->error))
		return false;
	token->qualifier = analysis->query->aliases[table];
	fl_buffer_clear(&analysis->text);
	/* WHERE"x" needs no space, but WHERE t."x" does. */
	fl_sql_append_identifier(&analysis->text, token->qualifier);
	token->replacement = fl_arena_format(
		analysis->arena, "%s%s.%.*s",
		token[-1].kind == FL_TOKEN_WORD &&
				token[-1].start + token[-1].length == token->start
			? " "
			: "",
		fl_buffer_text(&analysis->text), (int)token->length, tokens->text + token->start);
	return (token->replacement && !analysis->text.failed) || fl_fail_memory(analysis->error);
}

static bool qualify_columns(struct analysis *analysis, const struct fl_node *node, uint64_t visible)
{
	if (fl_node_is(node, "ColumnRef"))
		return qualify_column(analysis, node, visible);
	FL_NODE_FOREACH(child, node)
		if (!child->text && !qualify_columns(analysis, child, visible))
			return false;
	return true;
}

/* The TRUE and 1 = 1 with which generated SQL starts its conditions. */
static bool is_filler(const struct fl_node *node, const struct fl_predicate *predicate)
{
	const struct fl_operand *sides = predicate->operands;

	if (fl_node_is(node, "A_Const"))
		return fl_node_text_is(fl_node_get(node, "boolval"), "boolval", "true");
	return predicate->kind == FL_PREDICATE_COMPARISON && predicate->comparison == FL_EQUAL &&
	       sides[0].kind == FL_OPERAND_CONSTANT && sides[0].constant.kind != FL_CONSTANT_NULL &&
	       strcmp(sides[0].sql, sides[1].sql) == 0;
}

static bool add_predicate(struct analysis *analysis, struct fl_predicate *predicate)
{
	if (++analysis->predicate_count > FL_MAX_PREDICATES)
		return fl_fail(analysis->error,
			       "the query has more than the limit of %d predicates",
			       FL_MAX_PREDICATES);
	return fl_query_add_predicate(analysis->arena, analysis->query, predicate, false,
				      analysis->error);
}

static bool add_conjuncts(struct analysis *analysis, const struct fl_node *node,
			  struct fl_extent extent, uint64_t visible)
{
	const struct fl_tokens *tokens = &analysis->tree.tokens;
	struct fl_predicate predicate;

	if (fl_node_text_is(node, "boolop", "AND_EXPR")) {
		FL_NODE_FOREACH(argument, fl_node_get(node, "args"))
			if (!add_conjuncts(analysis, argument,
					   fl_extent_of_item(tokens, argument, extent.end),
					   visible))
				return false;
		return true;
	}
	if (analysis->in_having && !fl_expr_is_stable(node))
		return true;
	if (!qualify_columns(analysis, node, visible) ||
	    !fl_predicate_build(analysis->arena, tokens, node, extent, &predicate, analysis->error))
		return false;
	return is_filler(node, &predicate) || add_predicate(analysis, &predicate);
}

static bool add_condition(struct analysis *analysis, const struct fl_node *condition,
			  uint64_t visible)
{
	return !condition ||
	       add_conjuncts(analysis, condition,
			     fl_extent_of_condition(&analysis->tree.tokens, condition), visible);
}

/* The planner applies a condition on the grouping columns before it joins. */
static bool add_having(struct analysis *analysis, const struct fl_node *select, uint64_t tables)
{
	const struct fl_node *groups = fl_node_get(select, "groupClause");

	analysis->in_having = true;
	return !groups || fl_node_find(groups, "GroupingSet") ||
	       add_condition(analysis, fl_node_get(select, "havingClause"), tables);
}

static bool add_using(struct analysis *analysis, uint64_t left, uint64_t right, const char *name)
{
	struct fl_scope *scope = &analysis->scope;
	struct fl_merged_column column = { .name = name };
	const char *const *aliases = analysis->query->aliases;
	struct fl_operand shown, hidden;
	struct fl_predicate predicate;

	if (!fl_scope_resolve(scope, left, name, &column.shown, analysis->error) ||
	    !fl_scope_resolve(scope, right, name, &column.hidden, analysis->error))
		return fl_fail_at(analysis->error, "USING");
	scope->merged =
		fl_arena_grow(analysis->arena, scope->merged, scope->merged_count, sizeof(column));
	if (!scope->merged)
		return fl_fail_memory(analysis->error);
	scope->merged[scope->merged_count++] = column;
	if (!fl_operand_of_column(analysis->arena, aliases[column.shown], name, &shown) ||
	    !fl_operand_of_column(analysis->arena, aliases[column.hidden], name, &hidden) ||
	    !fl_predicate_of_equality(analysis->arena, &shown, &hidden, &predicate))
		return fl_fail_memory(analysis->error);
	return add_predicate(analysis, &predicate);
}

static bool add_natural_join(struct analysis *analysis, uint64_t left, uint64_t right)
{
	const struct fl_scope *scope = &analysis->scope;

	if (!fl_scope_require_columns(scope, left | right, "NATURAL JOIN", analysis->error))
		return false;
	FL_SET_FOREACH(table, left)
		for (size_t i = 0; i < scope->tables[table].column_count; i++) {
			const char *name = scope->tables[table].columns[i].name;

			if (fl_scope_owners(scope, right, name) &&
			    !add_using(analysis, left, right, name))
				return false;
		}
	return true;
}

/* Adds the conditions inside a FROM item, and its tables to `*tables`. */
static bool add_join_conditions(struct analysis *analysis, const struct fl_node *item,
				uint64_t *tables)
{
	uint64_t left = 0, right = 0;

	if (fl_node_is(item, "RangeVar")) {
		*tables |= fl_set_of((size_t)fl_query_find_table(analysis->query, alias_of(item)));
		return true;
	}
	if (!add_join_conditions(analysis, fl_node_get(item, "larg"), &left) ||
	    !add_join_conditions(analysis, fl_node_get(item, "rarg"), &right))
		return false;
	*tables |= left | right;
	if (fl_node_get(item, "isNatural"))
		return add_natural_join(analysis, left, right);
	FL_NODE_FOREACH(name, fl_node_get(item, "usingClause"))
		if (!add_using(analysis, left, right, fl_node_text(name, "sval")))
			return false;
	return add_condition(analysis, fl_node_get(item, "quals"), left | right);
}

static bool analyse(struct analysis *analysis, const struct fl_select_options *options)
{
	const struct fl_node *select = analysis->tree.statement;
	const struct fl_node *from = fl_node_get(select, "fromClause");
	uint64_t tables = 0;

	if (!fl_sql_guard_tree(&analysis->tree, analysis->error) ||
	    !check_shape(select, analysis->error))
		return false;
	FL_NODE_FOREACH(item, from)
		if (!collect_tables(analysis, item))
			return false;
	if (!fl_query_index_tables(analysis->arena, analysis->query, analysis->error) ||
	    !fl_scope_open(analysis->arena, analysis->query, options->catalog, &analysis->scope,
			   analysis->error))
		return false;
	FL_NODE_FOREACH(item, from)
		if (!add_join_conditions(analysis, item, &tables))
			return false;
	if (!add_condition(analysis, fl_node_get(select, "whereClause"), tables))
		return false;
	return options->as_written || (add_having(analysis, select, tables) &&
				       fl_implied_add(analysis->arena, &analysis->scope,
						      analysis->query, analysis->error));
}

bool fl_select_analyse(struct fl_arena *arena, const char *sql,
		       const struct fl_select_options *options, struct fl_query *query,
		       struct fl_error *error)
{
	struct analysis analysis = { .arena = arena, .query = query, .error = error };

	*query = (struct fl_query){ 0 };

	bool analysed =
		fl_sql_parse(arena, sql, &analysis.tree, error) && analyse(&analysis, options);

	fl_buffer_free(&analysis.text);
	return analysed;
}
