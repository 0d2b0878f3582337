/* Whole files, and writes that are checked. */
#ifndef FL_SYSTEM_FILE_H
#define FL_SYSTEM_FILE_H

#include "core/base/buffer.h"

/* Replaces `contents` with a file's bytes, refusing more than `limit`. The message does not
 * repeat the path. */
bool fl_file_read(const char *path, size_t limit, struct fl_buffer *contents,
		  struct fl_error *error);

/* Writes all the bytes, or returns false with errno set. */
bool fl_file_write_all(int descriptor, const char *bytes, size_t length);

/* A new file with no name, in TMPDIR; returns its descriptor, or -1. */
int fl_file_temporary(struct fl_error *error);

/* Whether `path` is the regular file that `descriptor` has open. */
bool fl_file_is_open_as(const char *path, int descriptor);

/* Fails early if fl_file_replace could not write `path`. */
bool fl_file_can_replace(const char *path, struct fl_error *error);

/* Writes `contents` so that `path` holds the old file or the whole new one, whatever happens. A
 * device or a pipe is simply written to. */
bool fl_file_replace(const char *path, const struct fl_buffer *contents, struct fl_error *error);

#endif
