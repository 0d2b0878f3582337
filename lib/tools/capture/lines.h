/* The lines of a log file, which may be gzipped, in bounded memory.
 *
 * Other programs read text through fl_text, which turns every CR into a newline. That would be
 * wrong here: a CR in a statement or a parameter is the client's data, and the server marks only
 * the lines that follow a real newline as continuations. */
#ifndef FL_CAPTURE_LINES_H
#define FL_CAPTURE_LINES_H

#include <iconv.h>
#include <zlib.h>

#include "core/base/buffer.h"

/* The most that is kept of one line, or of one field of a log entry. */
enum { FL_LOG_MAX_BYTES = 8 << 20 };

struct fl_log_line {
	const char *text; /* ends in a NUL, without the line ending; NULL at the end of the file */
	size_t length;
	size_t number;
	bool cut;      /* the file ends in the middle of it */
	bool too_long; /* only its start was kept */
};

struct fl_log_lines {
	struct fl_log_line line; /* valid until the next fl_log_lines_next() */
	size_t bytes_read;	 /* after unpacking */
	bool truncated_archive;	 /* the compressed data stopped early */

	gzFile file;
	iconv_t decoder;
	bool decodes; /* whether there is a `decoder` */
	struct fl_buffer undecoded, window;
	size_t position; /* in `window`, of the next line */
	bool ended, held, crlf;
};

/* Takes over `descriptor`, even on failure. `encoding` is an iconv(3) name, or NULL for UTF-8; a
 * byte-order mark overrides it. Close `lines` even if this fails. */
bool fl_log_lines_open(struct fl_log_lines *lines, int descriptor, const char *encoding,
		       struct fl_error *error);

bool fl_log_lines_next(struct fl_log_lines *lines, struct fl_error *error);

/* Makes the next fl_log_lines_next() give the same line again. */
void fl_log_lines_hold(struct fl_log_lines *lines);

void fl_log_lines_close(struct fl_log_lines *lines);

#endif
