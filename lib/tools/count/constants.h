/* The "cost_constants" of a record: what PostgreSQL's cost of a plan depends on besides the rows of
 * its sub-plans. With them, flowloss --cost postgres needs no database. */
#ifndef FL_COUNT_CONSTANTS_H
#define FL_COUNT_CONSTANTS_H

#include "tools/count/bound_query.h"

/* The server's answers so far, by question. Shared by all workers. */
struct fl_answers {
	pthread_mutex_t lock;
	json_t *known;
};

void fl_answers_init(struct fl_answers *answers);
void fl_answers_free(struct fl_answers *answers);

/* Sets the field. If the server refuses a question, the record goes without it. */
bool fl_constants_fill(struct fl_bound_query *bound, struct fl_answers *answers,
		       struct fl_error *error);

#endif
