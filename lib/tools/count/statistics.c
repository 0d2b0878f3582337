#include "tools/count/statistics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/db/explain.h"
#include "filter/record/plan.h"
#include "filter/record/vectors.h"
#include "filter/sql/compose.h"
#include "filter/sql/quote.h"

struct fl_range {
	double bounds[2]; /* NaN if there is no finite value, or no answer */
};

void fl_range_memo_init(struct fl_range_memo *memo)
{
	*memo = (struct fl_range_memo){ 0 };
	pthread_mutex_init(&memo->lock, NULL);
}

void fl_range_memo_free(struct fl_range_memo *memo)
{
	fl_map_free(&memo->questions);
	pthread_mutex_destroy(&memo->lock);
}

static bool recall(struct fl_range_memo *memo, const char *question, struct fl_range *range)
{
	pthread_mutex_lock(&memo->lock);

	const size_t number = fl_map_find_string(&memo->questions, question);

	if (number != FL_ABSENT)
		*range = memo->ranges[number];
	pthread_mutex_unlock(&memo->lock);
	return number != FL_ABSENT;
}

/* Without the memory for it, the question is simply asked again. */
static void remember(struct fl_range_memo *memo, const char *question, struct fl_range range)
{
	pthread_mutex_lock(&memo->lock);

	const size_t count = memo->questions.count;
	struct fl_range *ranges =
		fl_arena_grow(&memo->questions.arena, memo->ranges, count, sizeof *ranges);

	if (ranges != NULL && fl_map_add_string(&memo->questions, question) == count) {
		memo->ranges = ranges;
		ranges[count] = range;
	}
	pthread_mutex_unlock(&memo->lock);
}

static bool is_cast_to_number(const char *cast)
{
	static const char *const types[] = {
		"int2", "int4", "int8", "float4", "float8", "numeric"
	};

	for (size_t i = 0; cast != NULL && i < FL_COUNT(types); i++)
		if (strcmp(cast, types[i]) == 0)
			return true;
	return false;
}

/* The select list and condition that give the range of a column called x; false if it has none. */
static bool phrase_question(uint32_t type, const char *cast, const char **bounds,
			    const char **condition)
{
	*bounds = "min(x), max(x)";
	switch (type) {
	case FL_TYPE_INT2:
	case FL_TYPE_INT4:
	case FL_TYPE_INT8:
		*condition = "true";
		return true;
	case FL_TYPE_FLOAT4:
	case FL_TYPE_FLOAT8:
	case FL_TYPE_NUMERIC:
		*condition = "x BETWEEN -1e308 AND 1e308";
		return true;
	case FL_TYPE_DATE:
	case FL_TYPE_TIMESTAMP:
	case FL_TYPE_TIMESTAMPTZ:
		*bounds = "extract(epoch FROM min(x)), extract(epoch FROM max(x))";
		*condition = "isfinite(x)";
		return true;
	case FL_TYPE_TEXT:
	case FL_TYPE_VARCHAR:
		*bounds = "min(x::numeric), max(x::numeric)";
		*condition = "x COLLATE \"C\" ~ '^-?([0-9]{1,30}[.]?|[0-9]{0,30}[.][0-9]{1,30})$'";
		return is_cast_to_number(cast);
	default:
		return false;
	}
}

static bool ask(struct fl_count_worker *worker, const char *question, struct fl_range *range,
		struct fl_error *error)
{
	fl_db_set_timeout(worker->db, worker->session->timeout);

	PGresult *result = fl_db_query(worker->db, question, error);

	*range = (struct fl_range){ { NAN, NAN } };
	if (result == NULL)
		return fl_db_last_failure(worker->db) == FL_DB_TIMED_OUT;
	for (int i = 0; i < 2 && !PQgetisnull(result, 0, i); i++)
		range->bounds[i] = strtod(PQgetvalue(result, 0, i), NULL);
	PQclear(result);
	return true;
}

static bool fill_range(struct fl_bound_query *bound, struct fl_range_memo *memo,
		       const struct fl_operand *operand, struct fl_error *error)
{
	const struct fl_table *table = &bound->query.tables[operand->column.table];
	const struct fl_db_column *column =
		fl_db_find_column(bound->relations[operand->column.table], operand->column.name);
	const char *name =
		fl_arena_format(bound->arena, "%s.%s", table->alias, operand->column.name);
	const char *bounds = NULL, *condition = NULL;
	struct fl_buffer question = { 0 };
	struct fl_range range;

	if (name == NULL)
		return fl_fail_memory(error);
	if (column == NULL || table->subquery != NULL ||
	    fl_record_has(bound->record, FL_PATH("ranges", name)) ||
	    !phrase_question(column->type, operand->cast, &bounds, &condition))
		return true;
	fl_buffer_format(&question, "SELECT %s FROM (SELECT ", bounds);
	fl_sql_append_identifier(&question, column->name);
	fl_buffer_add(&question, table->only ? " AS x FROM ONLY " : " AS x FROM ");
	fl_sql_append_qualified(&question, table->schema, table->name);
	fl_buffer_format(&question, ") AS t WHERE %s", condition);

	bool answered = fl_buffer_check(&question, error);

	if (answered && !recall(memo, question.text, &range)) {
		answered = ask(bound->worker, question.text, &range, error);
		if (answered)
			remember(memo, question.text, range);
	}
	fl_buffer_free(&question);
	if (answered && !isnan(range.bounds[0]))
		fl_record_set_numbers(bound->record, FL_PATH("ranges", name), range.bounds, 2);
	return answered || fl_fail_at(error, "the range of %s", name);
}

static bool fill_ranges(struct fl_bound_query *bound, struct fl_range_memo *memo,
			const struct fl_predicate *predicate, struct fl_error *error)
{
	const bool compares = predicate->kind == FL_PREDICATE_COMPARISON ||
			      predicate->kind == FL_PREDICATE_BETWEEN ||
			      predicate->kind == FL_PREDICATE_IN;

	for (size_t i = 0; i < predicate->child_count; i++)
		if (!fill_ranges(bound, memo, &predicate->children[i], error))
			return false;
	for (size_t i = 0; compares && i < predicate->operand_count; i++)
		if (predicate->operands[i].kind == FL_OPERAND_COLUMN &&
		    !fill_range(bound, memo, &predicate->operands[i], error))
			return false;
	return true;
}

/* The planner scales the catalog's count by how much the table has grown since, and adds up its
 * partitions or children. The memo keeps a size as both ends of a range. */
static bool find_size(const struct fl_bound_query *bound, struct fl_range_memo *memo,
		      struct fl_table table, double *rows, struct fl_error *error)
{
	struct fl_buffer question = { 0 };
	struct fl_range range = { { NAN, NAN } };

	table.alias = "t";
	fl_buffer_add(&question, "SELECT FROM ");
	fl_table_append_sql(&question, &table);
	if (fl_buffer_check(&question, error) && !recall(memo, question.text, &range)) {
		json_t *plan = fl_db_explain(bound->worker->db, NULL, question.text, error);

		if (plan != NULL)
			range.bounds[0] = range.bounds[1] =
				fl_plan_node_number(fl_plan_root(plan), "Plan Rows");
		/* A subquery seldom comes twice, and the memo never forgets. */
		if (plan != NULL && table.subquery == NULL)
			remember(memo, question.text, range);
		json_decref(plan);
	}
	fl_buffer_free(&question);
	*rows = range.bounds[0];
	return !isnan(*rows) || fl_fail_at(error, "the size of %s", table.name);
}

static bool fill_sizes(const struct fl_bound_query *bound, struct fl_range_memo *memo,
		       struct fl_error *error)
{
	json_t *tables = fl_record_json(bound->record, FL_PATH("tables"), error);
	bool changed = false, answered = tables != NULL;

	for (size_t i = 0; answered && i < json_array_size(tables); i++) {
		json_t *entry = json_array_get(tables, i);
		const char *alias = json_string_value(json_object_get(entry, "alias"));
		const int table = alias != NULL ? fl_query_find_table(&bound->query, alias) : -1;
		double rows = 0;

		if (table < 0 || bound->query.tables[table].rows >= 0)
			continue;
		answered = find_size(bound, memo, bound->query.tables[table], &rows, error);
		changed |=
			answered && json_object_set_new(entry, "rows",
							rows < 0x1p63 ? json_integer(llround(rows))
								      : json_real(rows)) == 0;
	}
	if (changed)
		fl_record_set_json(bound->record, FL_PATH("tables"), tables);
	json_decref(tables);
	return answered;
}

bool fl_statistics_fill(struct fl_bound_query *bound, struct fl_range_memo *memo,
			struct fl_error *error)
{
	for (size_t i = 0; i < bound->query.table_count; i++) {
		const struct fl_table *table = &bound->query.tables[i];

		for (size_t filter = 0; filter < table->filter_count; filter++)
			if (!fill_ranges(bound, memo, &table->filters[filter], error))
				return false;
	}
	return fill_sizes(bound, memo, error);
}
