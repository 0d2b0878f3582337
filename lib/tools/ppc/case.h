/* One record as ppc sees it: a query, and a contender for each vector that is scored. */
#ifndef FL_PPC_CASE_H
#define FL_PPC_CASE_H

#include "filter/record/filter.h"
#include "tools/ppc/cost.h"
#include "tools/ppc/options.h"

struct fl_ppc_contender {
	const char *name;
	const double *estimate;
	struct fl_ppc_plan plan;
	double milliseconds;
	bool timed_out;
};

struct fl_ppc_case {
	struct fl_subplans subplans;
	struct fl_ppc_query query;
	const double *truth;		     /* NULL under options.sql */
	const double *labels;		     /* the truth with its unknowns left as NaN */
	struct fl_ppc_contender *contenders; /* the truth first, if records are written */
	size_t contender_count;
};

/* Reads and checks all that is needed of the task's record, into its arena. */
bool fl_ppc_case_read(struct fl_ppc_case *trial, struct fl_task *task,
		      const struct fl_ppc_options *options, struct fl_error *error);

/* Warns if the record's tables are plainly not those of this database. */
bool fl_ppc_case_check_labels(const struct fl_ppc_case *trial, struct fl_task *task,
			      struct fl_db *db, struct fl_error *error);

/* Sets the scores of every contender in `record`. */
void fl_ppc_case_write(const struct fl_ppc_case *trial, struct fl_record *record,
		       const struct fl_ppc_options *options);

/* Frees the contenders' plans and forgets their times, so the case can be tried again. */
void fl_ppc_case_reset(struct fl_ppc_case *trial);

#endif
