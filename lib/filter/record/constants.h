/* A record's "cost_constants", as PostgreSQL's cost takes them. */
#ifndef FL_RECORD_CONSTANTS_H
#define FL_RECORD_CONSTANTS_H

#include "filter/record/record.h"
#include "loss/cache.h"

/* Reads them and the tables' costs.postgres into the record's arena; NULL on failure. Their values
 * are checked by fl_solver_use_postgres(). */
struct fl_postgres_constants *fl_record_constants(struct fl_record *record,
						  const struct fl_named_graph *named,
						  struct fl_error *error);

#endif
