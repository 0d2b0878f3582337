/* ceb-label: true counts and the planner's estimates for every sub-plan of a stream. */
#ifndef FL_COUNT_LABEL_H
#define FL_COUNT_LABEL_H

#include "tools/count/session.h"

enum fl_label_method {
	FL_LABEL_AUTO,	 /* in memory, or by SQL where that cannot be */
	FL_LABEL_SQL,	 /* one COUNT(*) a sub-plan */
	FL_LABEL_MEMORY, /* in memory, or not at all */
};

struct fl_label_options {
	struct fl_session_options session;
	enum fl_label_method method;
	bool estimates_only;
	const char *resume; /* a path, or NULL */
};

/* Runs `filter`, whose command line has been read, and returns the exit status. */
int fl_label_run(struct fl_filter *filter, const struct fl_label_options *options);

#endif
