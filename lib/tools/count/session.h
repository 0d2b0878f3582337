/* What counting needs beyond a query: a database at one snapshot, and memory under a cap. */
#ifndef FL_COUNT_SESSION_H
#define FL_COUNT_SESSION_H

#include "filter/record/filter.h"
#include "tools/count/scan.h"

struct fl_session_options {
	const char *conninfo;
	size_t memory;	/* in bytes, for all workers together */
	double timeout; /* seconds for one count; 0 for no limit */
};

/* Shared by all workers. */
struct fl_session {
	struct fl_db_group *group;
	struct fl_scan_store store;
	size_t worker_memory;
	double timeout;
};

struct fl_count_worker {
	struct fl_session *session;
	struct fl_db *db;
	struct fl_cache *cache; /* for what it derives from scans */
};

/* A quarter of the memory that this process may use. */
size_t fl_session_default_memory(void);

/* Connects a zeroed session for `filter`, and gives the filter its workers and its cancel hook.
 * The session must be the first member of the filter's context. Close it even on failure. */
bool fl_session_open(struct fl_session *session, const struct fl_session_options *options,
		     struct fl_filter *filter, struct fl_error *error);
void fl_session_close(struct fl_session *session);

#endif
