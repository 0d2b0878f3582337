/* A query in the "tables" and "joins" fields of a record. */
#ifndef FL_SQL_FIELDS_H
#define FL_SQL_FIELDS_H

#include "filter/record/record.h"
#include "filter/sql/query.h"

/* The query's parts live in the record's arena. Every predicate passes fl_predicate_parse() and may
 * use only its own tables; each of its column references has `table` set. */
bool fl_query_from_record(struct fl_record *record, struct fl_query *query, struct fl_error *error);

void fl_query_write(const struct fl_query *query, struct fl_record *record);

#endif
