/* A trial is a stream from ceb-compare: queries timed with the extension off and on. This gathers
 * it into the summary's member "trial", which ceb-report(1) describes. */
#ifndef FL_REPORT_TRIAL_H
#define FL_REPORT_TRIAL_H

#include "filter/record/record.h"

enum { FL_MAX_SHOWN_PLANS = 200 };

/* A zeroed trial is empty. */
struct fl_trial {
	bool wants_plans;
	json_t *queries, *refused;
	json_t *database, *setup; /* from the first query */
	size_t not_run;
	double not_run_calls;
	/* The pairs of plans that differ the most in time: {query, postgres, flowloss}. */
	json_t *plans;
};

/* Fails if the record has a "comparison" that is not as ceb-compare writes it. */
bool fl_trial_check(struct fl_record *record, struct fl_error *error);

/* Takes any record that has failed or has passed that check. `group` may be NULL. */
bool fl_trial_add(struct fl_trial *trial, struct fl_record *record, const char *id,
		  const char *group, struct fl_error *error);

/* Adds "trial" to `summary`, unless no record came from ceb-compare. */
bool fl_trial_summarise(const struct fl_trial *trial, json_t *summary, struct fl_error *error);

/* As fl_find_misestimate(), for an item of `plans`; NULL too if neither plan is the slower. */
const json_t *fl_trial_blame(const json_t *plans, struct fl_buffer *text);

void fl_trial_free(struct fl_trial *trial);

#endif
