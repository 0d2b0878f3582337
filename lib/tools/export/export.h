/* Records to one line a sub-plan, for other tools. */
#ifndef FL_EXPORT_EXPORT_H
#define FL_EXPORT_EXPORT_H

#include "filter/record/filter.h"

enum fl_export_format { FL_EXPORT_JSONL, FL_EXPORT_CSV, FL_EXPORT_SQL, FL_EXPORT_HINTS };

struct fl_export_options {
	enum fl_export_format format;
	const char *const *vectors; /* with none, every vector of the record */
	size_t vector_count;
};

/* Returns the exit status. */
int fl_export_run(struct fl_filter *filter, const struct fl_export_options *options);

#endif
