/* ceb-split: marks each record as train, valid or test. */
#ifndef FL_SPLIT_SPLIT_H
#define FL_SPLIT_SPLIT_H

#include <stdint.h>

#include "filter/record/filter.h"

enum fl_split_unit { FL_BY_QUERY, FL_BY_TEMPLATE };

struct fl_split_options {
	enum fl_split_unit by;
	uint64_t seed;
	const char *all; /* if not NULL, every record gets this split */
};

/* Returns the exit status. */
int fl_split_run(const struct fl_filter *filter, const struct fl_split_options *options);

#endif
