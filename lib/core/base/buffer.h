/* Growing text. A zeroed buffer is empty. Running out of memory sets `failed` and makes later
 * additions do nothing, so a writer checks once, at the end, with fl_buffer_check. */
#ifndef FL_BASE_BUFFER_H
#define FL_BASE_BUFFER_H

#include <stddef.h>

#include "core/base/error.h"

struct fl_buffer {
	char *text; /* ends in a NUL; NULL until something is added */
	size_t length, capacity;
	bool failed;
};

/* Makes room for `more` bytes and a NUL. */
bool fl_buffer_reserve(struct fl_buffer *buffer, size_t more);

void fl_buffer_add_bytes(struct fl_buffer *buffer, const char *bytes, size_t length);
void fl_buffer_add(struct fl_buffer *buffer, const char *text);
void fl_buffer_add_char(struct fl_buffer *buffer, char character);
void fl_buffer_format(struct fl_buffer *buffer, const char *format, ...) FL_PRINTF(2, 3);

/* `text` between two `quote`s, with any inside doubled: the rule of SQL and of CSV. */
void fl_buffer_add_quoted(struct fl_buffer *buffer, const char *text, char quote);

/* A JSON string. A byte that is not UTF-8 becomes U+FFFD. */
void fl_buffer_add_json_bytes(struct fl_buffer *buffer, const char *bytes, size_t length);
void fl_buffer_add_json_string(struct fl_buffer *buffer, const char *text);

/* A JSON number: whole numbers below 2^63 in full, others in as many digits as it takes to read
 * back the same double. NaN and infinities are written as null. */
void fl_buffer_add_number(struct fl_buffer *buffer, long double value);

/* A DOT string, with its quotes, that Graphviz shows as `text`; a newline breaks the label. */
void fl_buffer_add_dot_string(struct fl_buffer *buffer, const char *text);

/* The text, or "" if there is none. */
const char *fl_buffer_text(const struct fl_buffer *buffer);
bool fl_buffer_check(const struct fl_buffer *buffer, struct fl_error *error);

/* Keeps the first `length` bytes. Clearing also forgets a failure. */
void fl_buffer_truncate(struct fl_buffer *buffer, size_t length);
void fl_buffer_clear(struct fl_buffer *buffer);
void fl_buffer_free(struct fl_buffer *buffer);

#endif
