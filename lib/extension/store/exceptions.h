/* flowloss.exceptions: the query ids that are left to the stock planner. */
#ifndef FL_STORE_EXCEPTIONS_H
#define FL_STORE_EXCEPTIONS_H

#include "extension/compat.h"

void fl_exceptions_init(void);

bool fl_is_exception(const Query *query);

/* Parses one statement that can be planned, whose parameters have these types or else those that
 * the server infers. Raises an error for anything else. */
Query *fl_parse_statement(const char *sql, Oid *types, int type_count);

#endif
