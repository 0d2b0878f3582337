/* A query's tables and sub-plans as SQL. */
#ifndef FL_SQL_COMPOSE_H
#define FL_SQL_COMPOSE_H

#include "core/base/buffer.h"
#include "filter/sql/query.h"

/* Appends the table as an item of FROM, such as `schema.name AS alias`. */
void fl_table_append_sql(struct fl_buffer *sql, const struct fl_table *table);

/* Appends `SELECT select_list FROM ... WHERE ...` for the sub-plan `tables`: their filters, and
 * every join that lies wholly within them, in the order of jointree.h. There is no final
 * semicolon. */
void fl_query_append_subplan_sql(struct fl_buffer *sql, const struct fl_query *query,
				 uint64_t tables, const char *select_list);

#endif
