/* A query as its tables and joins. */
#ifndef FL_SQL_QUERY_H
#define FL_SQL_QUERY_H

#include "core/base/set.h"
#include "filter/sql/predicate.h"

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

/* Sorts the query's tables, fills `aliases`, and refuses an alias that stands twice. Call it once,
 * before any predicate is added. */
bool fl_query_index_tables(struct fl_arena *arena, struct fl_query *query, struct fl_error *error);

/* Adds a predicate, whose columns are all qualified, as a filter or a join by the tables it uses.
 * One that uses none becomes a filter of the first table. */
bool fl_query_add_predicate(struct fl_arena *arena, struct fl_query *query,
			    struct fl_predicate *predicate, bool implied, struct fl_error *error);

/* As fl_query_add_predicate(), but it belongs to `join->tables`, and may use no other. */
bool fl_query_add_within(struct fl_arena *arena, struct fl_query *query, struct fl_join *join,
			 struct fl_error *error);

/* The index of the table called `alias`, or -1. */
int fl_query_find_table(const struct fl_query *query, const char *alias);

#endif
