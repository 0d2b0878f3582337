/* From the sampled rows that pass a table's filters to the table's rows that do.
 *
 * A sampled row is known to pass or not. The unsampled rows that it stands for are taken to do as
 * it does, so long as many sampled rows pass. When few do, the sample only bounds the answer:
 * within those bounds we take the planner's own estimate, and spread part of it over the whole
 * sample. */
#ifndef FL_SYNOPSIS_PASSING_H
#define FL_SYNOPSIS_PASSING_H

#include "core/synopsis/synopsis.h"

/* What is known of one sampled row. */
enum fl_verdict {
	FL_ROW_FAILS,
	FL_ROW_PASSES,
	FL_ROW_UNKNOWN, /* passes so far, but a value that a filter needs was not kept */
	FL_ROW_ABSENT,	/* in a partition that the query does not read */
};

struct fl_filter_outcome {
	const uint8_t *verdicts; /* by sampled row */
	double planner_share;	 /* the planner's selectivity for the filters that gave them */
	double other_share;	 /* and for those that could not be tried */
	double growth;		 /* the table's rows now, over those when it was sampled */
	double changed;		 /* the share of its rows that the sample cannot have seen */

	/* If set, the rows added since lie beyond the sample in some columns, as with dates. */
	const uint8_t *added_verdicts; /* of the filters on the other columns */
	double added;		       /* the part of `growth` that they are */
	double added_share; /* the share of them that pass the filters on those columns */
};

/* How many passing rows a sampled row accounts for. */
struct fl_row_mass {
	float own;    /* by itself */
	float others; /* by the unsampled rows that it stands for */
};

/* The sampled rows that have a part in the result. */
struct fl_passing {
	size_t count;
	uint16_t *rows;
	struct fl_row_mass *masses;
	double total, others;
	double evidence; /* as many rows of equal weight would tell as much of the others */
	size_t passed;	 /* sampled rows that are known to pass */
};

struct fl_passing fl_passing_rows(const struct fl_summary *summary, const float *weights,
				  const struct fl_filter_outcome *outcome,
				  const struct fl_allocator *allocator);

#endif
