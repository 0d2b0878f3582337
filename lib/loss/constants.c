/* The check of a caller's constants. Whatever passes it gives finite costs, none negative. */
#include <math.h>

#include "loss/methods.h"

static const double LARGEST = 1e30;

static bool check(double value, double lowest, double highest, const char *name,
		  struct fl_error *error)
{
	return (value >= lowest && value <= highest) ||
	       fl_fail(error, "%s must be from %g to %g, not %g", name, lowest, highest, value);
}

#define CHECK_FIELD(item, field, lowest, highest)                                                  \
	check((item)->field, lowest, highest, #field, error)

static bool check_settings(const struct fl_postgres_settings *settings, struct fl_error *error)
{
	return CHECK_FIELD(settings, seq_page_cost, 0, LARGEST) &&
	       CHECK_FIELD(settings, random_page_cost, 0, LARGEST) &&
	       CHECK_FIELD(settings, cpu_tuple_cost, 0, LARGEST) &&
	       CHECK_FIELD(settings, cpu_index_tuple_cost, 0, LARGEST) &&
	       CHECK_FIELD(settings, cpu_operator_cost, 0, LARGEST) &&
	       CHECK_FIELD(settings, cache_pages, 1, LARGEST) &&
	       CHECK_FIELD(settings, hash_bytes, 1, LARGEST);
}

static bool check_table(const struct fl_postgres_table *table, struct fl_error *error)
{
	return CHECK_FIELD(table, rows, 0, LARGEST) && CHECK_FIELD(table, pages, 0, LARGEST) &&
	       CHECK_FIELD(table, all_visible, 0, 1) &&
	       CHECK_FIELD(table, filter_operators, 0, LARGEST) &&
	       CHECK_FIELD(table, scan_cost, 0, 1e100);
}

static bool check_column(const struct fl_postgres_constants *constants,
			 const struct fl_postgres_column *column, struct fl_error *error)
{
	return CHECK_FIELD(column, table, 0, (double)constants->table_count - 1) &&
	       CHECK_FIELD(column, distinct, 1, LARGEST) && CHECK_FIELD(column, not_null, 0, 1) &&
	       CHECK_FIELD(column, skew, 0, LARGEST);
}

static bool check_equality(const struct fl_postgres_constants *constants,
			   const struct fl_postgres_equality *equality, struct fl_error *error)
{
	if (!CHECK_FIELD(equality, left, 0, (double)constants->column_count - 1) ||
	    !CHECK_FIELD(equality, right, 0, (double)constants->column_count - 1) ||
	    !CHECK_FIELD(equality, selectivity, 0, 1))
		return false;
	if (constants->columns[equality->left].table == constants->columns[equality->right].table)
		return fl_fail(error, "its columns are of one table");
	return equality == constants->equalities || equality[-1].key <= equality->key ||
	       fl_fail(error, "it is not in the order of the keys");
}

static bool check_index(const struct fl_postgres_constants *constants,
			const struct fl_postgres_index *index, struct fl_error *error)
{
	if (!CHECK_FIELD(index, column_count, 1, FL_POSTGRES_INDEX_COLUMNS))
		return false;
	for (size_t i = 0; i < index->column_count; i++) {
		if (!check(index->columns[i], 0, (double)constants->column_count - 1, "a column",
			   error))
			return false;
		if (constants->columns[index->columns[i]].table !=
		    constants->columns[index->columns[0]].table)
			return fl_fail(error, "its columns are of several tables");
	}
	return CHECK_FIELD(index, pages, 0, LARGEST) && CHECK_FIELD(index, correlation, -1, 1);
}

bool fl_methods_check(const struct fl_graph *graph, const struct fl_postgres_constants *constants,
		      struct fl_error *error)
{
	if (constants->table_count != graph->table_count ||
	    graph->sets[graph->whole] != fl_set_all(graph->table_count))
		return fl_fail(
			error, "there are constants for %zu tables, and the sub-plans have %zu",
			constants->table_count,
			(size_t)(FL_MAX_TABLES - __builtin_clzll(graph->sets[graph->whole])));
	if (!check_settings(&constants->settings, error))
		return fl_fail_at(error, "settings");
	for (size_t i = 0; i < constants->table_count; i++)
		if (!check_table(&constants->tables[i], error))
			return fl_fail_at(error, "tables[%zu]", i);
	for (size_t i = 0; i < constants->column_count; i++)
		if (!check_column(constants, &constants->columns[i], error))
			return fl_fail_at(error, "columns[%zu]", i);
	for (size_t i = 0; i < constants->equality_count; i++)
		if (!check_equality(constants, &constants->equalities[i], error))
			return fl_fail_at(error, "equalities[%zu]", i);
	for (size_t i = 0; i < constants->index_count; i++)
		if (!check_index(constants, &constants->indexes[i], error))
			return fl_fail_at(error, "indexes[%zu]", i);
	return true;
}
