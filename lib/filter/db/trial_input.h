/* The queries of a trial: a filter's source, as in filter/sql/queries.h, that can read ahead.
 * flowloss.analyze() learns join keys from the joins that its session has planned, so a trial
 * plans the first queries before it builds the synopses. */
#ifndef FL_DB_TRIAL_INPUT_H
#define FL_DB_TRIAL_INPUT_H

#include "filter/db/connection.h"
#include "filter/record/params.h"
#include "filter/sql/queries.h"

/* To start, zero it and open `queries`. */
struct fl_trial_input {
	struct fl_queries queries;
	struct fl_input_ahead *ahead;
	size_t read, served;
};

/* As a filter's `next`. */
bool fl_trial_input_next(struct fl_trial_input *input, struct fl_input *next,
			 struct fl_error *error);

/* Reads ahead, and plans what it has read in the transaction that `db` holds, read-only. A query
 * that cannot be planned is skipped here, and fails again when its turn comes. */
bool fl_trial_input_plan(struct fl_trial_input *input, struct fl_db *db, struct fl_error *error);

void fl_trial_input_close(struct fl_trial_input *input);

/* The statement that a client would send for this record, which must pass fl_sql_guard(). */
bool fl_record_statement(struct fl_record *record, struct fl_buffer *sql, struct fl_params *params,
			 struct fl_error *error);

#endif
