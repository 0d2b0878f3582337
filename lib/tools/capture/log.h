/* One log file, read into a workload. */
#ifndef FL_CAPTURE_LOG_H
#define FL_CAPTURE_LOG_H

#include "filter/record/console.h"
#include "tools/capture/workload.h"

struct fl_log_source {
	const char *path;
	const char *encoding; /* NULL for UTF-8 */
	const char *database; /* skip the entries that name another; NULL for all */
	struct fl_console *console;

	/* Results. */
	struct fl_map databases; /* the first few that entries with a call named */
	bool truncated_archive;	 /* of the last file */
};

/* Reads `descriptor` to its end, and closes it. A file with text but no entry is a failure.
 * What was read before a failure stays in the workload. */
bool fl_log_read(struct fl_log_source *source, int descriptor, struct fl_workload *workload,
		 struct fl_error *error);

#endif
