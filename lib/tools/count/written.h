/* A record's predicates, against what its "sql" says when read with the database's catalog. */
#ifndef FL_COUNT_WRITTEN_H
#define FL_COUNT_WRITTEN_H

#include "tools/count/bound_query.h"

/* Sets `bound->lacks_filters`. Fails if the record holds a conclusion that its columns' types do
 * not allow, as plangraph may draw when it has no catalog. */
bool fl_written_compare(struct fl_bound_query *bound, struct fl_error *error);

#endif
