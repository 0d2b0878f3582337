/* Bytes that are appended once and read back many times. Past a megabyte they move to a nameless
 * file in $TMPDIR, so memory does not grow with them. A zeroed spool is empty. */
#ifndef FL_REPORT_SPOOL_H
#define FL_REPORT_SPOOL_H

#include <stdint.h>

#include "core/base/buffer.h"

struct fl_spool {
	struct fl_buffer tail; /* the bytes after those in the file */
	uint64_t written;
	bool has_file;
	int descriptor;
};

/* The offset that the next append will have. */
uint64_t fl_spool_size(const struct fl_spool *spool);

bool fl_spool_append(struct fl_spool *spool, const void *bytes, size_t length,
		     struct fl_error *error);

/* Reads bytes that one call appended, or part of them. */
bool fl_spool_read(const struct fl_spool *spool, uint64_t offset, void *bytes, size_t length,
		   struct fl_error *error);

void fl_spool_free(struct fl_spool *spool);

#endif
