/* What estimators need to know of the tables themselves: their sizes, and the range of each column
 * that a filter compares. */
#ifndef FL_COUNT_STATISTICS_H
#define FL_COUNT_STATISTICS_H

#include "tools/count/bound_query.h"

/* The ranges and sizes already asked for. Shared by all workers. */
struct fl_range_memo {
	pthread_mutex_t lock;
	struct fl_map questions;
	struct fl_range *ranges; /* by question, in the map's arena */
};

void fl_range_memo_init(struct fl_range_memo *memo);
void fl_range_memo_free(struct fl_range_memo *memo);

/* Adds what the query's record lacks of "ranges" and of each table's "rows". */
bool fl_statistics_fill(struct fl_bound_query *bound, struct fl_range_memo *memo,
			struct fl_error *error);

#endif
