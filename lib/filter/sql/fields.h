/* A query in the "tables", "joins" and "special_joins" fields of a record. */
#ifndef FL_SQL_FIELDS_H
#define FL_SQL_FIELDS_H

#include "filter/record/record.h"
#include "filter/sql/query.h"

/* The query's parts live in the record's arena. Every predicate passes fl_predicate_parse() and may
 * use only its own tables; each of its column references has `table` set. In format 2 a predicate
 * may instead hold a subquery: it then passes fl_sql_guard(), is FL_PREDICATE_OTHER and lists no
 * columns. */
bool fl_query_from_record(struct fl_record *record, struct fl_query *query, struct fl_error *error);

/* The same for a JSON object that has those fields, in the given record format. */
bool fl_query_from_json(struct fl_arena *arena, const json_t *fields, int format,
			struct fl_query *query, struct fl_error *error);

/* Writes a query that format 1 can hold. */
void fl_query_write(const struct fl_query *query, struct fl_record *record);

#endif
