/* ceb-compare's one connection, with the extension ready for use. */
#ifndef FL_COMPARE_SESSION_H
#define FL_COMPARE_SESSION_H

#include "filter/db/trial.h"
#include "tools/compare/compare.h"

struct fl_compare_session {
	struct fl_db_group *group;
	struct fl_db *db;
	struct fl_db_trial trial;
	bool holds_trial; /* one transaction lasts for all queries */
	const char *role; /* from --set; it applies to the queries, and not to the setup */
	struct fl_buffer model;
	struct fl_buffer database; /* its name, as JSON */
	struct fl_buffer setup;	   /* as JSON, the statements that would turn the extension on */
};

/* Connects, applies the settings and reads the model. `session` starts out zeroed; close it even
 * if this fails. */
bool fl_compare_connect(struct fl_compare_session *session, const struct fl_filter *filter,
			const struct fl_compare_options *options, struct fl_error *error);

/* Sets the extension up, which may take as long as reading every table. */
bool fl_compare_set_up(struct fl_compare_session *session, struct fl_error *error);

/* Holds a transaction for one query's runs. If the trial's was lost, it is set up again. */
bool fl_compare_hold(struct fl_compare_session *session, struct fl_error *error);
void fl_compare_let_go(struct fl_compare_session *session);

void fl_compare_close(struct fl_compare_session *session);

#endif
