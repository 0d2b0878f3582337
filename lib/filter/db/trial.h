/* Trying the extension on a database that has not been set up for it, and leaving no trace.
 *
 * This is the one place where a program writes. It creates the extension and builds the synopses
 * in a transaction, makes that read-only, and holds it as fl_db_hold() does. Nothing ever commits
 * it, so however the program ends, the server rolls it back. A second trial on the same database
 * would have to wait for the first, and is refused. */
#ifndef FL_DB_TRIAL_H
#define FL_DB_TRIAL_H

#include "core/base/buffer.h"
#include "filter/db/trial_input.h"

struct fl_db_trial {
	struct fl_trial_input *input;  /* whose joins the synopses should cover */
	const struct fl_buffer *model; /* a planner model's file to load too, or NULL */
	bool check_only;	       /* build no synopsis: only see whether a trial could begin */

	/* What the database lacked. */
	bool creates, analyzes;
	double analyze_seconds;
};

/* Makes the extension usable on `db`, and its group load the library. A transaction is held only
 * if something had to be written. On failure the message says what to install or to run. */
bool fl_db_begin_trial(struct fl_db *db, struct fl_db_trial *trial, struct fl_error *error);

#endif
