/* What a source tells of one statement that a client ran. */
#ifndef FL_CAPTURE_CALL_H
#define FL_CAPTURE_CALL_H

#include <stdint.h>

#include "core/base/buffer.h"

/* One call can be in a log twice: as a statement, and as a plan from auto_explain or a time-out.
 * Each kind of mention is counted apart, and the largest count is taken. */
enum fl_mention { FL_MENTION_STATEMENT, FL_MENTION_PLAN, FL_MENTION_TIMEOUT, FL_MENTIONS };

struct fl_call {
	const char *sql;	/* may be several statements */
	const char *parameters; /* as the server logs them, "$1 = 'a', $2 = NULL"; or NULL */
	const char *query_id;	/* or NULL */
	enum fl_mention mention;
	uint64_t count;	    /* 1 for a log's entry */
	double duration_ms; /* of all `count` calls; NaN if unknown */
	const char *path;   /* where it was found, for messages */
	size_t line;
};

#endif
