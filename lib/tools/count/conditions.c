#include "tools/count/conditions.h"

#include <string.h>

#include "core/base/buffer.h"
#include "core/base/set.h"
#include "filter/sql/compose.h"
#include "filter/sql/quote.h"

/* Bounds the recursion of all that follows a condition's tree. */
#define MAX_NODES_IN_JOIN 256

/* Functions that return a condition return NULL if it cannot be restated or memory runs out. */
struct builder {
	struct fl_conditions *conditions;
	const struct fl_db_relation *const *relations;
	struct fl_arena *arena;
	struct fl_buffer text;
	const struct fl_join *join;
	size_t nodes_left;
	bool out_of_memory;
};

/* Moves the builder's text into its arena. */
static const char *take_text(struct builder *builder)
{
	const char *text = builder->text.failed ? NULL
						: fl_arena_string(builder->arena,
								  fl_buffer_text(&builder->text));

	builder->out_of_memory |= text == NULL;
	fl_buffer_clear(&builder->text);
	return text != NULL ? text : "";
}

static const struct fl_condition *new_condition(struct builder *builder, struct fl_condition value)
{
	struct fl_condition *condition = FL_ARENA_NEW(builder->arena, struct fl_condition, 1);

	if (condition == NULL)
		builder->out_of_memory = true;
	else
		*condition = value;
	return condition;
}

static bool place_key(struct builder *builder, size_t table, struct fl_key key,
		      struct fl_key_place *place)
{
	struct fl_scan_request *scan = &builder->conditions->scans[table];
	size_t column = 0;

	if (key.sql == NULL) {
		builder->out_of_memory = true;
		return false;
	}
	while (column < scan->width && strcmp(scan->keys[column].sql, key.sql) != 0)
		column++;
	if (column == FL_MAX_ARITY)
		return false;
	if (column == scan->width)
		scan->keys[scan->width++] = key;
	*place = (struct fl_key_place){ (uint8_t)table, (uint8_t)column };
	return true;
}

/* NULL for a whole row, a system column or a mistake, all of which are left to the server. */
static const struct fl_db_column *find_column(const struct builder *builder,
					      const struct fl_column_reference *reference)
{
	return fl_db_find_column(builder->relations[reference->table], reference->name);
}

static const char *reference_sql(struct builder *builder,
				 const struct fl_column_reference *reference)
{
	fl_sql_append_qualified(&builder->text,
				builder->conditions->query->aliases[reference->table],
				reference->name);
	return take_text(builder);
}

static bool is_plain_comparison(const struct builder *builder, const struct fl_predicate *predicate)
{
	const struct fl_db_column *columns[2];

	if (predicate->kind != FL_PREDICATE_COMPARISON ||
	    (predicate->comparison != FL_EQUAL && predicate->comparison != FL_NOT_EQUAL))
		return false;
	for (size_t side = 0; side < 2; side++) {
		const struct fl_operand *operand = &predicate->operands[side];

		if (operand->kind != FL_OPERAND_COLUMN || operand->cast != NULL)
			return false;
		columns[side] = find_column(builder, &operand->column);
		if (columns[side] == NULL)
			return false;
	}
	return fl_columns_have_plain_equality(columns[0], columns[1]);
}

static bool place_column(struct builder *builder, const struct fl_column_reference *reference,
			 struct fl_key_place *place)
{
	return place_key(builder, (size_t)reference->table,
			 fl_equality_key(builder->arena, find_column(builder, reference),
					 reference_sql(builder, reference)),
			 place);
}

static const struct fl_condition *
restate_comparison(struct builder *builder, const struct fl_predicate *predicate, bool negated)
{
	struct fl_condition condition = { .kind = (predicate->comparison == FL_EQUAL) != negated
							  ? FL_CONDITION_EQUAL
							  : FL_CONDITION_DIFFERENT };

	if (!place_column(builder, &predicate->operands[0].column, &condition.left) ||
	    !place_column(builder, &predicate->operands[1].column, &condition.right))
		return NULL;
	return new_condition(builder, condition);
}

/* A part of a join that concerns one table, as in `a.x = b.x OR a.y > 3`, is one more key. */
static const struct fl_condition *restate_as_flag(struct builder *builder, size_t table,
						  const struct fl_predicate *predicate,
						  bool negated)
{
	const struct fl_key key = { fl_arena_format(builder->arena, "CASE WHEN %s(%s) THEN 1 END",
						    negated ? "NOT " : "", predicate->sql),
				    FL_KEY_INTEGER, true };
	struct fl_condition condition = { .kind = FL_CONDITION_PRESENT };

	if (!place_key(builder, table, key, &condition.left))
		return NULL;
	return new_condition(builder, condition);
}

static void append_keys(struct fl_buffer *sql, const struct fl_scan_request *request)
{
	for (size_t i = 0; i < request->width; i++)
		fl_buffer_format(sql, "%s%s", i > 0 ? ", " : "", request->keys[i].sql);
}

/* Appends a subquery that stands in for `table`, with one row for each distinct combination of
 * the predicate's columns. */
static void append_distinct_values(struct builder *builder, const struct fl_truth_table *truth,
				   const struct fl_predicate *predicate, size_t table)
{
	const struct fl_query *query = builder->conditions->query;
	struct fl_buffer list = { 0 };
	const char *separator = "DISTINCT ON (";

	for (size_t i = 0; i < predicate->column_count; i++) {
		if (truth->places[i].table != table)
			continue;
		fl_buffer_format(&list, "%s%s", separator, truth->request.keys[i].sql);
		separator = ", ";
	}
	separator = ") ";
	for (size_t i = 0; i < predicate->column_count; i++) {
		if (truth->places[i].table != table)
			continue;
		fl_buffer_add(&list, separator);
		fl_sql_append_qualified(&list, query->aliases[table], predicate->columns[i].name);
		separator = ", ";
	}
	fl_buffer_add_char(&builder->text, '(');
	fl_query_append_subplan_sql(&builder->text, query, fl_set_of(table), fl_buffer_text(&list));
	fl_buffer_add(&builder->text, ") AS ");
	fl_sql_append_identifier(&builder->text, query->aliases[table]);
	builder->out_of_memory |= list.failed;
	fl_buffer_free(&list);
}

static const char *truth_table_sql(struct builder *builder, const struct fl_truth_table *truth,
				   const struct fl_predicate *predicate, bool negated)
{
	fl_buffer_add(&builder->text, "SELECT ");
	append_keys(&builder->text, &truth->request);
	FL_SET_FOREACH(table, truth->tables) {
		fl_buffer_add(&builder->text,
			      table == fl_set_first(truth->tables) ? " FROM " : ", ");
		append_distinct_values(builder, truth, predicate, table);
	}
	fl_buffer_format(&builder->text, " WHERE %s(%s)", negated ? "NOT " : "", predicate->sql);
	return take_text(builder);
}

static const struct fl_condition *restate_as_truth_table(struct builder *builder, uint64_t tables,
							 const struct fl_predicate *predicate,
							 bool negated)
{
	struct fl_conditions *conditions = builder->conditions;
	struct fl_truth_table truth = {
		.request.width = predicate->column_count,
		.tables = tables,
		.is_equation = predicate->kind == FL_PREDICATE_COMPARISON &&
			       predicate->comparison == FL_EQUAL && !negated,
	};

	if (predicate->column_count > FL_MAX_ARITY)
		return NULL;
	for (size_t i = 0; i < predicate->column_count; i++) {
		const struct fl_column_reference *reference = &predicate->columns[i];
		const struct fl_db_column *column = find_column(builder, reference);

		if (column == NULL)
			return NULL;
		truth.request.keys[i] =
			fl_identity_key(builder->arena, column, reference_sql(builder, reference));
		if (!place_key(builder, (size_t)reference->table, truth.request.keys[i],
			       &truth.places[i]))
			return NULL;
	}
	truth.request.select = truth_table_sql(builder, &truth, predicate, negated);

	struct fl_truth_table *grown = fl_arena_grow(builder->arena, conditions->truth_tables,
						     conditions->truth_table_count, sizeof *grown);

	if (grown == NULL) {
		builder->out_of_memory = true;
		return NULL;
	}
	conditions->truth_tables = grown;
	grown[conditions->truth_table_count] = truth;
	return new_condition(
		builder, (struct fl_condition){ .kind = FL_CONDITION_LISTED,
						.truth_table = conditions->truth_table_count++ });
}

/* The condition under which `predicate` is true or, if `negated`, false. NULL is neither. */
static const struct fl_condition *restate(struct builder *builder,
					  const struct fl_predicate *predicate, bool negated)
{
	uint64_t tables = 0;

	if (builder->nodes_left == 0)
		return NULL;
	builder->nodes_left--;
	for (size_t i = 0; i < predicate->column_count; i++)
		tables |= fl_set_of((size_t)predicate->columns[i].table);
	if (fl_set_size(tables) < 2)
		return restate_as_flag(builder,
				       fl_set_first(tables != 0 ? tables : builder->join->tables),
				       predicate, negated);
	if (predicate->kind == FL_PREDICATE_NOT)
		return restate(builder, &predicate->children[0], !negated);
	if (is_plain_comparison(builder, predicate))
		return restate_comparison(builder, predicate, negated);
	if (predicate->kind != FL_PREDICATE_AND && predicate->kind != FL_PREDICATE_OR)
		return restate_as_truth_table(builder, tables, predicate, negated);

	struct fl_condition pair = { .kind = (predicate->kind == FL_PREDICATE_AND) != negated
						     ? FL_CONDITION_BOTH
						     : FL_CONDITION_EITHER,
				     .first = restate(builder, &predicate->children[0], negated) };

	for (size_t i = 1; pair.first != NULL && i < predicate->child_count; i++) {
		pair.second = restate(builder, &predicate->children[i], negated);
		pair.first = pair.second != NULL ? new_condition(builder, pair) : NULL;
	}
	return pair.first;
}

/* A predicate that holds a subquery is kept as text, and lists none of its columns. */
static bool may_hide_columns(const struct fl_predicate *predicate)
{
	return predicate->kind == FL_PREDICATE_OTHER && predicate->column_count == 0;
}

static const char *absent_row_sql(struct builder *builder, size_t table, const char *keys)
{
	fl_buffer_format(&builder->text, "SELECT %s FROM (SELECT) AS \"one row\" LEFT JOIN ", keys);
	fl_table_append_sql(&builder->text, &builder->conditions->query->tables[table]);
	fl_buffer_add(&builder->text, " ON false");
	return take_text(builder);
}

bool fl_conditions_build(struct fl_conditions *conditions, const struct fl_query *query,
			 const struct fl_db_relation *const *relations, struct fl_arena *arena,
			 struct fl_error *error)
{
	struct builder builder = { .conditions = conditions,
				   .relations = relations,
				   .arena = arena };

	*conditions = (struct fl_conditions){
		.query = query,
		.scans = FL_ARENA_NEW(arena, struct fl_scan_request, query->table_count),
		.of_join = FL_ARENA_NEW(arena, const struct fl_condition *, query->join_count),
	};
	if (conditions->scans == NULL || conditions->of_join == NULL)
		return fl_fail_memory(error);
	for (size_t i = 0; i < query->join_count; i++) {
		builder.join = &query->joins[i];
		builder.nodes_left = MAX_NODES_IN_JOIN;
		if (!may_hide_columns(&builder.join->predicate))
			conditions->of_join[i] = restate(&builder, &builder.join->predicate, false);
	}
	for (size_t table = 0; table < query->table_count; table++) {
		append_keys(&builder.text, &conditions->scans[table]);

		const char *keys = take_text(&builder);

		fl_query_append_subplan_sql(&builder.text, query, fl_set_of(table), keys);
		conditions->scans[table].select = take_text(&builder);
		conditions->absent_rows[table] = absent_row_sql(&builder, table, keys);
	}
	fl_buffer_free(&builder.text);
	return !builder.out_of_memory || fl_fail_memory(error);
}

void fl_places_separate(uint16_t *parents, const struct fl_conditions *conditions, uint64_t tables)
{
	FL_SET_FOREACH(table, tables)
		for (size_t i = 0; i < conditions->scans[table].width; i++)
			parents[table * FL_MAX_ARITY + i] = (uint16_t)(table * FL_MAX_ARITY + i);
}

static bool is_listed(const struct fl_truth_table *truth, const struct fl_tuples *listed,
		      const uint32_t *row)
{
	uint32_t tuple[FL_MAX_ARITY] = { 0 };

	for (size_t i = 0; i < truth->request.width; i++)
		tuple[i] = row[fl_place_number(truth->places[i])];
	return fl_tuples_find(listed, tuple) != FL_NO_TUPLE;
}

bool fl_condition_holds(const struct fl_conditions *conditions,
			const struct fl_tuples *const *truth_tables,
			const struct fl_condition *condition, const uint32_t *row)
{
	switch (condition->kind) {
	case FL_CONDITION_BOTH:
		return fl_condition_holds(conditions, truth_tables, condition->first, row) &&
		       fl_condition_holds(conditions, truth_tables, condition->second, row);
	case FL_CONDITION_EITHER:
		return fl_condition_holds(conditions, truth_tables, condition->first, row) ||
		       fl_condition_holds(conditions, truth_tables, condition->second, row);
	case FL_CONDITION_LISTED:
		return is_listed(&conditions->truth_tables[condition->truth_table],
				 truth_tables[condition->truth_table], row);
	case FL_CONDITION_PRESENT:
		return row[fl_place_number(condition->left)] != FL_NULL_CODE;
	case FL_CONDITION_EQUAL:
	case FL_CONDITION_DIFFERENT:
		break;
	}

	const uint32_t left = row[fl_place_number(condition->left)];
	const uint32_t right = row[fl_place_number(condition->right)];

	return left != FL_NULL_CODE && right != FL_NULL_CODE &&
	       (left == right) == (condition->kind == FL_CONDITION_EQUAL);
}
