/* SQL that was copied from a web page, a program, a psql session or a log brings along things that
 * are not SQL. This names them, where the parser would report a bare syntax error or misread them.
 */
#ifndef FL_SQL_PASTED_H
#define FL_SQL_PASTED_H

#include "filter/sql/token.h"

/* Fails on what the parser would accept with another meaning than its writer had in mind: it takes
 * ‘x’ for a column, and a=%s for the operator =% and the column s. */
bool fl_pasted_check(const struct fl_tokens *tokens, struct fl_error *error);

/* For a syntax error at token `at`, which is `count` at the end: sets `error` and returns true if
 * it knows the cause. */
bool fl_pasted_explain(const struct fl_tokens *tokens, size_t at, struct fl_error *error);

/* Whether the first line of `text` looks like one of a PostgreSQL server's log. */
bool fl_pasted_is_log_line(const char *text);

#endif
