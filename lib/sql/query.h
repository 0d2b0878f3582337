/* A query as its tables and joins, and any sub-plan of it as SQL. */
#ifndef FL_SQL_QUERY_H
#define FL_SQL_QUERY_H

#include "base/set.h"
#include "record/record.h"
#include "sql/predicate.h"

struct fl_table {
	const char *alias;
	const char *schema; /* NULL unless written */
	const char *name;
	double rows;		      /* before any filter; negative if unknown */
	struct fl_predicate *filters; /* in written order */
	size_t filter_count;
};

struct fl_join {
	uint64_t tables; /* two or more */
	bool implied;
	struct fl_predicate predicate; /* its text is predicate.sql */
};

/* Tables are sorted bytewise by alias, and table i is bit i of a set. */
struct fl_query {
	struct fl_table *tables;
	size_t table_count;
	const char **aliases; /* tables[i].alias, for the functions on sub-plan names */
	struct fl_join *joins;
	size_t join_count;
};

/* Reads the "tables" and "joins" of `record` into `query`, whose parts live in `arena`. Every
 * predicate passes fl_predicate_parse() and may use only its own tables; each of its column
 * references has `table` set. Thread-safe. */
bool fl_query_read(struct fl_arena *arena, const json_t *record, struct fl_query *query,
		   struct fl_error *error);

/* As fl_query_read(), from a filter's record and in its arena. */
bool fl_query_from_record(struct fl_record *record, struct fl_query *query, struct fl_error *error);

/* Sets "tables" and "joins" in `record`. */
void fl_query_write(const struct fl_query *query, struct fl_record *record);

/* Sorts the query's tables, fills `aliases`, and refuses an alias that stands twice. Call it once,
 * before any predicate is added. */
bool fl_query_index_tables(struct fl_arena *arena, struct fl_query *query, struct fl_error *error);

/* Adds a predicate, whose columns are all qualified, as a filter or a join by the tables it uses.
 * One that uses none becomes a filter of the first table. */
bool fl_query_add_predicate(struct fl_arena *arena, struct fl_query *query,
			    struct fl_predicate *predicate, bool implied, struct fl_error *error);

/* The index of the table called `alias`, or -1. */
int fl_query_find_table(const struct fl_query *query, const char *alias);

/* Appends `schema.name AS alias`. */
void fl_table_append_sql(struct fl_buffer *sql, const struct fl_table *table);

/* Appends `SELECT select_list FROM ... WHERE ...` for the sub-plan `tables`: their filters, and
 * every join that lies wholly within them. There is no final semicolon. */
void fl_query_append_subplan_sql(struct fl_buffer *sql, const struct fl_query *query,
				 uint64_t tables, const char *select_list);

#endif
