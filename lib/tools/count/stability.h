/* Keeps what one record's counts read from changing under them, where a snapshot does not.
 *
 * TRUNCATE and a rewriting ALTER TABLE hide a table's rows even from an older snapshot, and now()
 * is new in each transaction. So all of a record's statements run in one transaction, which first
 * locks the tables and checks that they are still those of the snapshot. */
#ifndef FL_COUNT_STABILITY_H
#define FL_COUNT_STABILITY_H

#include "filter/db/catalog.h"
#include "filter/sql/query.h"

/* Begins that transaction, and holds it until fl_db_let_go(). Sets `*timeless` to the tables whose
 * rows and keys are sure to be the same in a later transaction. */
bool fl_stability_hold(struct fl_db *db, const struct fl_query *query,
		       const struct fl_db_relation *const *relations, uint64_t *timeless,
		       struct fl_error *error);

/* Makes the query's predicates and subqueries take the time from now(), where they call one of
 * the clocks that move within a transaction. */
bool fl_stability_stop_clocks(struct fl_arena *arena, struct fl_query *query,
			      struct fl_error *error);

#endif
