/* The labels that an earlier run finished. A record finds its own by its tables, filters, joins and
 * sub-plans, so neither ids nor order matter, and a changed query is never given stale numbers. */
#ifndef FL_COUNT_RESUME_H
#define FL_COUNT_RESUME_H

#include "core/base/map.h"
#include "filter/record/record.h"

/* Zeroed, it holds nothing. Any number of threads may search it. */
struct fl_resume {
	struct fl_map queries;
	const char **labels; /* by query: a record of its labels alone, in the map's arena */
	size_t unreadable; /* pieces of the file that are no record, such as a cut-off last line */
};

bool fl_resume_load(struct fl_resume *resume, const char *path, struct fl_error *error);
void fl_resume_free(struct fl_resume *resume);

/* Whether there are labels for `record`. If so, `labels` is a record of them, in the same arena. */
bool fl_resume_find(const struct fl_resume *resume, struct fl_record *record,
		    struct fl_record *labels);

#endif
