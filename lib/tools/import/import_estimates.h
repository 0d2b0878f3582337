/* ceb-import --estimates: adds another estimator's numbers to records. */
#ifndef FL_IMPORT_IMPORT_ESTIMATES_H
#define FL_IMPORT_IMPORT_ESTIMATES_H

#include "filter/record/filter.h"
#include "tools/import/numbers.h"

struct fl_estimate_options {
	const char *path;
	const char *name;   /* of the new vector */
	const char *column; /* or NULL */
	const char *fill;   /* the vector that stands in for missing estimates, or NULL */
	enum fl_decimal_mark mark;
};

/* Adds a file's estimates to the filter's records, as cards.NAME. Returns the exit status. */
int fl_import_estimates(struct fl_filter *filter, const struct fl_estimate_options *options);

#endif
