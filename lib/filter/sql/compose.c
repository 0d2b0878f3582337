#include "filter/sql/compose.h"

#include "filter/sql/jointree.h"
#include "filter/sql/quote.h"

static void append_source(struct fl_buffer *sql, const struct fl_table *table)
{
	if (table->subquery != NULL) {
		fl_buffer_format(sql, "(%s)", table->subquery);
		return;
	}
	fl_buffer_add(sql, table->only ? "ONLY " : "");
	fl_sql_append_qualified(sql, table->schema, table->name);
}

void fl_table_append_sql(struct fl_buffer *sql, const struct fl_table *table)
{
	append_source(sql, table);
	fl_buffer_add(sql, " AS ");
	fl_sql_append_identifier(sql, table->alias);
	for (size_t i = 0; i < table->column_count; i++) {
		fl_buffer_add(sql, i == 0 ? " (" : ", ");
		fl_sql_append_identifier(sql, table->columns[i]);
	}
	fl_buffer_add(sql, table->column_count > 0 ? ")" : "");
}

/* A list of conditions being written: `opening` goes before the first, and AND before the rest. */
struct conjunction {
	struct fl_buffer *sql;
	const char *opening;
	size_t count;
};

static void begin_condition(struct conjunction *list)
{
	fl_buffer_add(list->sql, list->count++ > 0 ? " AND " : list->opening);
}

static void add_condition(struct conjunction *list, const struct fl_predicate *predicate)
{
	begin_condition(list);
	fl_buffer_add(list->sql, predicate->sql);
}

static void add_filters(struct conjunction *list, const struct fl_table *table)
{
	for (size_t i = 0; i < table->filter_count; i++)
		add_condition(list, &table->filters[i]);
}

static void append_inner_joins(struct fl_buffer *sql, const struct fl_query *query, uint64_t tables)
{
	struct conjunction where = { sql, " WHERE ", 0 };

	FL_SET_FOREACH(table, tables) {
		fl_buffer_add(sql, table == fl_set_first(tables) ? " FROM " : ", ");
		fl_table_append_sql(sql, &query->tables[table]);
	}
	for (size_t i = 0; i < query->join_count; i++)
		if (fl_set_within(query->joins[i].tables, tables))
			add_condition(&where, &query->joins[i].predicate);
	FL_SET_FOREACH(table, tables)
		add_filters(&where, &query->tables[table]);
}

/* A node of a join tree is written in two parts: an item of FROM, and the conditions that remain to
 * be applied to it. Those go in the nearest clause that means the same: the ON of a left join for
 * its right side, and otherwise the WHERE around it. A semi or anti join is such a condition. */
struct writer {
	struct fl_buffer *sql;
	const struct fl_query *query;
	size_t helper_count; /* of the subqueries that needed a name */
};

static void append_from_item(struct writer *writer, const struct fl_join_node *node);
static void add_conditions(struct writer *writer, struct conjunction *list,
			   const struct fl_join_node *node);

static void add_predicates(const struct writer *writer, struct conjunction *list,
			   const struct fl_join_node *node, enum fl_predicate_role role)
{
	for (size_t i = 0; i < writer->query->join_count; i++)
		if (fl_jointree_role(node, &writer->query->joins[i]) == role)
			add_condition(list, &writer->query->joins[i].predicate);
}

/* Appends `FROM ... WHERE ...` for the rows of the node's right side that match a row of its left.
 */
static void append_matching_rows(struct writer *writer, const struct fl_join_node *node,
				 bool needs_correlation)
{
	struct conjunction where = { writer->sql, " WHERE ", 0 };

	fl_buffer_add(writer->sql, " FROM ");
	append_from_item(writer, node->right);
	add_predicates(writer, &where, node, FL_ROLE_MATCH);
	add_conditions(writer, &where, node->right);
	if (!needs_correlation)
		return;
	/* The planner makes a join only of an EXISTS that mentions the query around it. */
	begin_condition(&where);
	fl_buffer_add(writer->sql, "(true OR ");
	fl_sql_append_identifier(
		writer->sql,
		writer->query->aliases[fl_set_first(node->left->tables & ~node->left->hidden)]);
	fl_buffer_add(writer->sql, ".* IS NULL)");
}

static bool reads_left_side(const struct fl_query *query, const struct fl_join_node *node)
{
	for (size_t i = 0; i < query->join_count; i++) {
		const struct fl_predicate *predicate = &query->joins[i].predicate;

		if (fl_jointree_role(node, &query->joins[i]) != FL_ROLE_MATCH)
			continue;
		for (size_t column = 0; column < predicate->column_count; column++)
			if (fl_set_has(node->left->tables,
				       (size_t)predicate->columns[column].table))
				return true;
	}
	return false;
}

static void add_conditions(struct writer *writer, struct conjunction *list,
			   const struct fl_join_node *node)
{
	if (node->left == NULL) {
		add_filters(list, &writer->query->tables[fl_set_first(node->tables)]);
		return;
	}
	if (node->kind != FL_JOIN_FULL)
		add_conditions(writer, list, node->left);
	if (node->kind == FL_JOIN_INNER)
		add_conditions(writer, list, node->right);
	if (node->kind == FL_JOIN_SEMI || node->kind == FL_JOIN_ANTI) {
		begin_condition(list);
		fl_buffer_add(writer->sql,
			      node->kind == FL_JOIN_ANTI ? "NOT EXISTS (SELECT" : "EXISTS (SELECT");
		append_matching_rows(writer, node, !reads_left_side(writer->query, node));
		fl_buffer_add_char(writer->sql, ')');
	}
	add_predicates(writer, list, node, FL_ROLE_FILTER);
}

static void end_on_clause(const struct conjunction *on)
{
	fl_buffer_add(on->sql, on->count > 0 ? ")" : " ON true)");
}

/* No clause of a full join filters one of its sides. A join to one empty row does, and the planner
 * removes that row. */
static void append_filtered_item(struct writer *writer, const struct fl_join_node *node)
{
	struct conjunction on = { writer->sql, " ON ", 0 };

	fl_buffer_add_char(writer->sql, '(');
	append_from_item(writer, node);
	fl_buffer_format(writer->sql, " JOIN (SELECT) AS \"one row %zu\"", ++writer->helper_count);
	add_conditions(writer, &on, node);
	end_on_clause(&on);
}

static bool lies_within(const struct fl_operand *operand, uint64_t tables)
{
	for (size_t i = 0; i < operand->column_count; i++)
		if (!fl_set_has(tables, (size_t)operand->columns[i].table))
			return false;
	return operand->column_count > 0;
}

/* The planner makes the right side unique on its operands in all of the semi join's equalities. */
static void append_unique_rows(struct writer *writer, const struct fl_join_node *node)
{
	fl_buffer_add(writer->sql, "(SELECT DISTINCT 1");
	for (size_t i = 0; i < writer->query->join_count; i++) {
		const struct fl_join *join = &writer->query->joins[i];

		if (!fl_join_links_semi_join(join, node->special))
			continue;
		for (size_t side = 0; side < join->predicate.operand_count; side++)
			if (lies_within(&join->predicate.operands[side], node->right->tables))
				fl_buffer_format(writer->sql, ", %s",
						 join->predicate.operands[side].sql);
	}
	append_matching_rows(writer, node, false);
	fl_buffer_format(writer->sql, ") AS \"unique rows %zu\"", ++writer->helper_count);
}

static void append_from_item(struct writer *writer, const struct fl_join_node *node)
{
	struct fl_buffer *sql = writer->sql;
	struct conjunction on = { sql, " ON ", 0 };

	if (node->left == NULL) {
		fl_table_append_sql(sql, &writer->query->tables[fl_set_first(node->tables)]);
		return;
	}
	switch (node->kind) {
	case FL_JOIN_SEMI:
	case FL_JOIN_ANTI:
		append_from_item(writer, node->left);
		break;
	case FL_JOIN_INNER:
		fl_buffer_add_char(sql, '(');
		append_from_item(writer, node->left);
		fl_buffer_add(sql, " CROSS JOIN ");
		append_from_item(writer, node->right);
		fl_buffer_add_char(sql, ')');
		break;
	case FL_JOIN_UNIQUE:
		append_from_item(writer, node->left);
		fl_buffer_add(sql, " CROSS JOIN LATERAL ");
		append_unique_rows(writer, node);
		break;
	case FL_JOIN_LEFT:
		fl_buffer_add_char(sql, '(');
		append_from_item(writer, node->left);
		fl_buffer_add(sql, " LEFT JOIN ");
		append_from_item(writer, node->right);
		add_predicates(writer, &on, node, FL_ROLE_MATCH);
		add_conditions(writer, &on, node->right);
		end_on_clause(&on);
		break;
	case FL_JOIN_FULL:
		fl_buffer_add_char(sql, '(');
		append_filtered_item(writer, node->left);
		fl_buffer_add(sql, " FULL JOIN ");
		append_filtered_item(writer, node->right);
		add_predicates(writer, &on, node, FL_ROLE_MATCH);
		end_on_clause(&on);
		break;
	}
}

void fl_query_append_subplan_sql(struct fl_buffer *sql, const struct fl_query *query,
				 uint64_t tables, const char *select_list)
{
	fl_buffer_format(sql, "SELECT %s", select_list);
	if (!fl_query_has_special_join(query, tables)) {
		append_inner_joins(sql, query, tables);
		return;
	}

	struct fl_jointree tree;
	struct writer writer = { sql, query, 0 };
	struct conjunction where = { sql, " WHERE ", 0 };

	/* fl_query_from_record() has refused special joins that contradict each other. */
	if (!fl_jointree_build(&tree, query, tables)) {
		sql->failed = true;
		return;
	}
	fl_buffer_add(sql, " FROM ");
	append_from_item(&writer, &tree.nodes[tree.count - 1]);
	add_conditions(&writer, &where, &tree.nodes[tree.count - 1]);
}
