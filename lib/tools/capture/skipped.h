/* What was left out, counted by cause. */
#ifndef FL_CAPTURE_SKIPPED_H
#define FL_CAPTURE_SKIPPED_H

#include "core/base/map.h"
#include "tools/capture/call.h"

enum { FL_MAX_SKIP_CAUSES = 40 };

/* A zeroed one is empty. */
struct fl_skipped {
	struct fl_map causes; /* further causes are counted together, as the last */
	struct fl_skip_count {
		uint64_t calls;
		const char *path; /* of the first */
		size_t line;
	} counts[FL_MAX_SKIP_CAUSES];
};

/* Counts `call->count` calls. Of the call, only that and its place are read. */
void fl_skipped_add(struct fl_skipped *skipped, const struct fl_call *call, const char *cause);

#endif
