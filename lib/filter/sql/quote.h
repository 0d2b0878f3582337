/* Names and values as SQL text. */
#ifndef FL_SQL_QUOTE_H
#define FL_SQL_QUOTE_H

#include "core/base/buffer.h"

/* Appends `name`, in double quotes unless it is a lower-case word that SQL does not reserve. */
void fl_sql_append_identifier(struct fl_buffer *sql, const char *name);

/* Appends `text` as a standard string constant: quotes are doubled and a backslash is itself. */
void fl_sql_append_literal(struct fl_buffer *sql, const char *text);

/* Appends `qualifier.name`, or only `name` if `qualifier` is NULL, quoting each as needed. */
void fl_sql_append_qualified(struct fl_buffer *sql, const char *qualifier, const char *name);

/* Appends `text`, which has no comments, with each line break in a standard string written as an
 * escape. Fails if one stands anywhere else. */
bool fl_sql_append_on_one_line(struct fl_buffer *sql, const char *text, struct fl_error *error);

#endif
