/* A query as its tables and joins. */
#ifndef FL_SQL_QUERY_H
#define FL_SQL_QUERY_H

#include "core/base/set.h"
#include "filter/sql/predicate.h"

#define FL_SUBQUERY_NAME "(subquery)"

struct fl_table {
	const char *alias;
	const char *schema;   /* NULL unless written */
	const char *name;     /* FL_SUBQUERY_NAME for a subquery */
	bool only;	      /* without its partitions or inheritance children */
	const char *subquery; /* a SELECT that the planner takes as one table, or NULL */
	const char **columns; /* the names of its columns */
	size_t column_count;
	double rows;		      /* before any filter; negative if unknown */
	struct fl_predicate *filters; /* in written order */
	size_t filter_count;
};

enum fl_join_kind {
	FL_JOIN_INNER,
	FL_JOIN_LEFT,
	FL_JOIN_FULL,
	FL_JOIN_SEMI,
	FL_JOIN_ANTI,
	FL_JOIN_UNIQUE, /* in a join tree: an inner join to a semi join's right side, made unique */
};

/* An outer, semi or anti join, which the planner calls special. It can be done as soon as one input
 * has the tables `left` and the other has `right`. */
struct fl_special_join {
	enum fl_join_kind kind;
	uint64_t left, right;
};

/* A predicate on several tables. */
struct fl_join {
	uint64_t tables; /* two or more: those that must be joined before it applies */
	bool implied;
	const struct fl_special_join *on; /* the outer or anti join whose ON it is in, or NULL */
	struct fl_predicate predicate;	  /* its text is predicate.sql */
};

/* Tables are sorted bytewise by alias, and table i is bit i of a set. */
struct fl_query {
	struct fl_table *tables;
	size_t table_count;
	const char **aliases; /* tables[i].alias, for the functions on sub-plan names */
	struct fl_join *joins;
	size_t join_count;
	struct fl_special_join *special_joins; /* each after those in its inputs */
	size_t special_join_count;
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

/* Whether the sub-plan `tables` is anything but an inner join of them. */
bool fl_query_has_special_join(const struct fl_query *query, uint64_t tables);

/* The index of the table called `alias`, or -1. */
int fl_query_find_table(const struct fl_query *query, const char *alias);

#endif
