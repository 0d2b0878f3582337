/* The one place that reads text as people save it. A byte-order mark is dropped, UTF-16 and
 * UTF-32 become UTF-8, and CRLF or a lone CR becomes LF. */
#ifndef FL_BASE_TEXT_H
#define FL_BASE_TEXT_H

#include <iconv.h>
#include <stdint.h>

#include "core/base/buffer.h"

/* The most that one record, statement, line or template may take. */
#define FL_MAX_TEXT_BYTES ((size_t)256 << 20)

/* A stream of text. Readers look at `window` from `position` on, and move `position`. */
struct fl_text {
	struct fl_buffer window;
	size_t position;
	bool ended; /* the window holds all that is left */
	int descriptor;
	int stop_descriptor; /* if not -1, a wait for input fails once this is readable */
	size_t unit_bytes;   /* of the encoding: 1, 2 or 4, and 0 until it is known */
	iconv_t converter;   /* open if they are more than 1 */
	struct fl_buffer undecoded;
	bool after_return;
};

/* Opens a file, or standard input for "-". Messages here do not repeat the path. */
bool fl_text_open(struct fl_text *text, const char *path, struct fl_error *error);

/* Waits for more text or the end. It may drop the text before `position`, and move the rest.
 * Bytes that are not UTF-8 pass: check each piece with fl_text_check. */
bool fl_text_fill(struct fl_text *text, struct fl_error *error);

/* Replaces `line` with the next line, without its newline. Sets `*found` to false at the end. */
bool fl_text_line(struct fl_text *text, struct fl_buffer *line, bool *found,
		  struct fl_error *error);

void fl_text_close(struct fl_text *text);

/* Fails unless the bytes are UTF-8 without a NUL. Then `*lines` grows by the number of newlines
 * before the fault, unless it is NULL. */
bool fl_text_check(const char *bytes, size_t length, size_t *lines, struct fl_error *error);

/* Replaces `contents` with a whole file, decoded and checked. The message starts with the path. */
bool fl_text_read(const char *path, struct fl_buffer *contents, struct fl_error *error);

/* Whether it looks like a connection string with a password, which no message may repeat. */
bool fl_text_may_hold_password(const char *value);

#endif
