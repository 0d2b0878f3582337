#include "filter/sql/compose.h"

#include "filter/sql/quote.h"

void fl_table_append_sql(struct fl_buffer *sql, const struct fl_table *table)
{
	fl_sql_append_qualified(sql, table->schema, table->name);
	fl_buffer_add(sql, " AS ");
	fl_sql_append_identifier(sql, table->alias);
}

static void append_condition(struct fl_buffer *sql, const struct fl_predicate *predicate,
			     size_t *count)
{
	fl_buffer_add(sql, (*count)++ ? " AND " : " WHERE ");
	fl_buffer_add(sql, predicate->sql);
}

void fl_query_append_subplan_sql(struct fl_buffer *sql, const struct fl_query *query,
				 uint64_t tables, const char *select_list)
{
	size_t conditions = 0;

	fl_buffer_add(sql, "SELECT ");
	fl_buffer_add(sql, select_list);
	FL_SET_FOREACH(table, tables) {
		fl_buffer_add(sql, table == fl_set_first(tables) ? " FROM " : ", ");
		fl_table_append_sql(sql, &query->tables[table]);
	}
	for (size_t i = 0; i < query->join_count; i++)
		if (fl_set_within(query->joins[i].tables, tables))
			append_condition(sql, &query->joins[i].predicate, &conditions);
	FL_SET_FOREACH(table, tables)
		for (size_t i = 0; i < query->tables[table].filter_count; i++)
			append_condition(sql, &query->tables[table].filters[i], &conditions);
}
