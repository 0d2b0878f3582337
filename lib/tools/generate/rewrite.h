/* The statements that the generator derives from a template's SQL. The functions that take `sql`
 * pass it through fl_sql_guard() and append to `statement`. Thread-safe. */
#ifndef FL_GENERATE_REWRITE_H
#define FL_GENERATE_REWRITE_H

#include "core/base/buffer.h"
#include "tools/generate/clause.h"

/* At most `limit` rows of `sql`, whose first `sorted_columns` columns come in an order that no plan
 * can change: by its own ORDER BY, if any, and then by value. */
bool fl_rewrite_repeatable(const char *sql, size_t sorted_columns, size_t limit,
			   struct fl_buffer *statement, struct fl_error *error);

/* A statement that makes the server check the names, types and constants of `sql`, but neither
 * plan nor run it. */
bool fl_rewrite_validation(const char *sql, struct fl_buffer *statement, struct fl_error *error);

/* A statement that returns a row only if `sql` finds one. An aggregate over no rows finds none. */
bool fl_rewrite_probe(const char *sql, struct fl_buffer *statement, struct fl_error *error);

/* How many columns a statement selects, or SIZE_MAX if its text does not tell. */
size_t fl_select_width(const struct fl_tokens *tokens);

#endif
