#include "tools/count/written.h"

#include <string.h>

#include "filter/sql/select.h"

static bool describe_table(void *context, const struct fl_table *table, struct fl_arena *arena,
			   struct fl_catalog_table *description, struct fl_error *error)
{
	const struct fl_bound_query *bound = context;
	const int index = fl_query_find_table(&bound->query, table->alias);

	return index < 0 ||
	       fl_db_describe_relation(bound->relations[index], arena, description, error);
}

static bool is_integer(uint32_t type)
{
	return type == FL_TYPE_INT2 || type == FL_TYPE_INT4 || type == FL_TYPE_INT8;
}

static bool is_text(uint32_t type)
{
	return type == FL_TYPE_TEXT || type == FL_TYPE_VARCHAR;
}

static bool equates_unlike_columns(const struct fl_bound_query *bound,
				   const struct fl_predicate *predicate)
{
	if (!fl_predicate_equates_columns(predicate) || predicate->column_count != 2)
		return false;

	const struct fl_column_reference *columns = predicate->columns;
	const struct fl_db_column *left =
		fl_db_find_column(bound->relations[columns[0].table], columns[0].name);
	const struct fl_db_column *right =
		fl_db_find_column(bound->relations[columns[1].table], columns[1].name);

	return left != NULL && right != NULL &&
	       (left->collation != right->collation ||
		left->has_own_equality != right->has_own_equality ||
		!(left->type == right->type ||
		  (is_integer(left->type) && is_integer(right->type)) ||
		  (is_text(left->type) && is_text(right->type))));
}

static bool has_predicate(const struct fl_query *query, const char *sql)
{
	for (size_t i = 0; i < query->join_count; i++)
		if (strcmp(query->joins[i].predicate.sql, sql) == 0)
			return true;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			if (strcmp(query->tables[table].filters[i].sql, sql) == 0)
				return true;
	return false;
}

static bool check_predicate(const struct fl_query *written, const struct fl_predicate *predicate,
			    struct fl_error *error)
{
	return has_predicate(written, predicate->sql) ||
	       fl_fail(error,
		       "%.200s does not follow from the query, which joins columns of different "
		       "types: run plangraph again, with -d",
		       predicate->sql);
}

static bool check_conclusions(const struct fl_query *query, const struct fl_query *written,
			      struct fl_error *error)
{
	for (size_t i = 0; i < query->join_count; i++)
		if (query->joins[i].implied &&
		    !check_predicate(written, &query->joins[i].predicate, error))
			return false;
	for (size_t table = 0; table < query->table_count; table++)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			if (!check_predicate(written, &query->tables[table].filters[i], error))
				return false;
	return true;
}

bool fl_written_compare(struct fl_bound_query *bound, struct fl_error *error)
{
	const struct fl_query *query = &bound->query;
	const char *sql = fl_record_string(bound->record, FL_PATH("sql"));
	const struct fl_catalog catalog = { describe_table, bound };
	struct fl_query written;
	struct fl_error ignored;

	/* The tables and joins are all that a count needs. A block's come from the planner itself.
	 */
	if (sql == NULL || bound->block_number > 0 ||
	    !fl_select_analyse(bound->arena, sql,
			       &(struct fl_select_options){ .catalog = &catalog }, &written,
			       &ignored) ||
	    written.table_count != query->table_count)
		return true;
	for (size_t i = 0; i < query->table_count; i++)
		bound->lacks_filters |=
			written.tables[i].filter_count > query->tables[i].filter_count;
	for (size_t i = 0; i < query->join_count; i++)
		if (equates_unlike_columns(bound, &query->joins[i].predicate))
			return check_conclusions(query, &written, error);
	return true;
}
