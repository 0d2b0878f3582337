/* The check that every statement from a user passes before it reaches a server.
 *
 * It complements a read-only transaction and does not replace one: only the server knows what a
 * user's own function or view does. It reads strings as the server does with
 * standard_conforming_strings on and client_encoding UTF8, so connections must set both. */
#ifndef FL_SQL_GUARD_H
#define FL_SQL_GUARD_H

#include "core/base/buffer.h"
#include "filter/sql/tree.h"

/* Succeeds if `sql` is exactly one SELECT (subqueries, WITH, VALUES and set operations are fine)
 * with no INTO, no FOR UPDATE or SHARE, no statement that writes inside WITH, and no call of a
 * known function that changes settings or acts despite a read-only transaction. A statement
 * with the syntax of newer.h is judged by its tokens, and may still have a syntax error.
 * Thread-safe. */
bool fl_sql_guard(const char *sql, struct fl_error *error);

/* As fl_sql_guard(), and appends the statement to `statement` without its final semicolon and
 * the comments around it, ready to stand after EXPLAIN or between parentheses. */
bool fl_sql_guard_statement(const char *sql, struct fl_buffer *statement, struct fl_error *error);

/* As fl_sql_guard(), for a text that is already parsed. */
bool fl_sql_guard_tree(const struct fl_sql_tree *tree, struct fl_error *error);

#endif
