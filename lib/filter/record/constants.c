#include "filter/record/constants.h"

#include <string.h>

#include "filter/record/vectors.h"

struct reading {
	struct fl_postgres_table *tables;
	struct fl_postgres_column *columns;
	struct fl_postgres_equality *equalities;
	struct fl_postgres_index *indexes;
	const struct fl_subplans *subplans;
	json_error_t problem;
};

/* Reads the item at `position` of one of the lists, or says why not in `reading->problem`. */
typedef bool item_reader(struct reading *reading, json_t *item, size_t position);

static bool complain(struct reading *reading, const char *text)
{
	snprintf(reading->problem.text, sizeof(reading->problem.text), "%s", text);
	return false;
}

/* A negative number becomes one that is too large, and is refused with those. */
static uint32_t as_position(json_int_t number)
{
	return number >= 0 && number < UINT32_MAX ? (uint32_t)number : UINT32_MAX;
}

static bool read_table(struct reading *reading, json_t *item, size_t position)
{
	struct fl_postgres_table *table = &reading->tables[position];
	const char *alias = NULL;

	if (json_unpack_ex(item, &reading->problem, 0, "{ss sF sF sF sF}", "alias", &alias, "rows",
			   &table->rows, "pages", &table->pages, "all_visible", &table->all_visible,
			   "filter_operators", &table->filter_operators) != 0)
		return false;
	return (position < reading->subplans->alias_count &&
		strcmp(alias, reading->subplans->aliases[position]) == 0) ||
	       complain(reading, "the aliases must be those of subplans, in bytewise order");
}

static bool read_column(struct reading *reading, json_t *item, size_t position)
{
	struct fl_postgres_column *column = &reading->columns[position];
	json_int_t table = 0;
	const bool read = json_unpack_ex(item, &reading->problem, 0, "{sI sF sF sF}", "table",
					 &table, "distinct", &column->distinct, "not_null",
					 &column->not_null, "skew", &column->skew) == 0;

	column->table = as_position(table);
	return read;
}

static bool read_equality(struct reading *reading, json_t *item, size_t position)
{
	json_int_t key = 0, left = 0, right = 0;
	double selectivity = 0;
	const bool read =
		json_unpack_ex(item, &reading->problem, 0, "{sI sI sI sF}", "key", &key, "left",
			       &left, "right", &right, "selectivity", &selectivity) == 0;

	reading->equalities[position] =
		(struct fl_postgres_equality){ as_position(key), as_position(left),
					       as_position(right), selectivity };
	return read;
}

static bool read_index(struct reading *reading, json_t *item, size_t position)
{
	struct fl_postgres_index *index = &reading->indexes[position];
	json_t *columns = NULL;
	int unique = 0, covering = 0;

	if (json_unpack_ex(item, &reading->problem, 0, "{so sF sF sb sb}", "columns", &columns,
			   "pages", &index->pages, "correlation", &index->correlation, "unique",
			   &unique, "covering", &covering) != 0)
		return false;
	index->unique = unique;
	index->covering = covering;
	index->column_count = as_position((json_int_t)json_array_size(columns));
	for (size_t i = 0; i < index->column_count && i < FL_POSTGRES_INDEX_COLUMNS; i++) {
		const json_t *column = json_array_get(columns, i);

		if (!json_is_integer(column))
			return complain(reading, "a column must be a position in columns");
		index->columns[i] = as_position(json_integer_value(column));
	}
	return true;
}

static bool read_list(struct reading *reading, const json_t *tree, const char *name,
		      item_reader *read, struct fl_error *error)
{
	const json_t *list = json_object_get(tree, name);

	if (!json_is_array(list))
		return fl_fail(error, "%s must be an array", name);
	for (size_t i = 0; i < json_array_size(list); i++)
		if (!read(reading, json_array_get(list, i), i))
			return fl_fail(error, "%s[%zu]: %s", name, i, reading->problem.text);
	return true;
}

static bool read_settings(json_t *tree, struct fl_postgres_settings *settings,
			  struct fl_error *error)
{
	json_error_t problem;

	return json_unpack_ex(tree, &problem, 0, "{s{sF sF sF sF sF sF sF}}", "settings",
			      "seq_page_cost", &settings->seq_page_cost, "random_page_cost",
			      &settings->random_page_cost, "cpu_tuple_cost",
			      &settings->cpu_tuple_cost, "cpu_index_tuple_cost",
			      &settings->cpu_index_tuple_cost, "cpu_operator_cost",
			      &settings->cpu_operator_cost, "cache_pages", &settings->cache_pages,
			      "hash_bytes", &settings->hash_bytes) == 0 ||
	       fl_fail(error, "settings: %s", problem.text);
}

static bool read_tree(json_t *tree, struct reading *reading,
		      struct fl_postgres_constants *constants, struct fl_arena *arena,
		      struct fl_error *error)
{
	constants->table_count = json_array_size(json_object_get(tree, "tables"));
	constants->column_count = json_array_size(json_object_get(tree, "columns"));
	constants->equality_count = json_array_size(json_object_get(tree, "equalities"));
	constants->index_count = json_array_size(json_object_get(tree, "indexes"));
	constants->tables = reading->tables =
		FL_ARENA_NEW(arena, struct fl_postgres_table, constants->table_count);
	constants->columns = reading->columns =
		FL_ARENA_NEW(arena, struct fl_postgres_column, constants->column_count);
	constants->equalities = reading->equalities =
		FL_ARENA_NEW(arena, struct fl_postgres_equality, constants->equality_count);
	constants->indexes = reading->indexes =
		FL_ARENA_NEW(arena, struct fl_postgres_index, constants->index_count);
	if (!reading->tables || !reading->columns || !reading->equalities || !reading->indexes)
		return fl_fail_memory(error);
	return read_settings(tree, &constants->settings, error) &&
	       read_list(reading, tree, "tables", read_table, error) &&
	       read_list(reading, tree, "columns", read_column, error) &&
	       read_list(reading, tree, "equalities", read_equality, error) &&
	       read_list(reading, tree, "indexes", read_index, error);
}

struct fl_postgres_constants *fl_record_constants(struct fl_record *record,
						  const struct fl_named_graph *named,
						  struct fl_error *error)
{
	struct reading reading = { .subplans = &named->subplans };

	if (!fl_record_has(record, FL_PATH("cost_constants")) ||
	    !fl_record_has(record, FL_PATH("costs", "postgres"))) {
		fl_error_set(
			error,
			"PostgreSQL's cost needs cost_constants and costs.postgres: add them with jq -c 'del(.costs)' | ceb-label, or use --cost index");
		return NULL;
	}

	const double *costs = fl_record_numbers(record, FL_PATH("costs", "postgres"),
						named->subplans.count, error);
	json_t *tree = costs ? fl_record_json(record, FL_PATH("cost_constants"), error) : NULL;
	struct fl_postgres_constants *constants =
		FL_ARENA_NEW(record->arena, struct fl_postgres_constants, 1);
	const bool read = tree && (constants || fl_fail_memory(error)) &&
			  (read_tree(tree, &reading, constants, record->arena, error) ||
			   fl_record_blame(FL_PATH("cost_constants"), error));

	json_decref(tree);
	for (size_t table = 0; read && table < constants->table_count; table++)
		reading.tables[table].scan_cost = costs[named->graph->order[table]];
	return read ? constants : NULL;
}
