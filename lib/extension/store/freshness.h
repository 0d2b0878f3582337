/* How far a table has changed since its synopsis was built.
 *
 * Its size shows growth, and the server's running counts show other writes. A standby has no such
 * counts, and a crash resets them, so size must do there. */
#ifndef FL_STORE_FRESHNESS_H
#define FL_STORE_FRESHNESS_H

#include "extension/compat.h"

#include "core/synopsis/synopsis.h"

/* Sums over some of a table's partitions, or the table itself. Starts zeroed. */
struct fl_freshness {
	double rows_then; /* of those that the synopsis still describes */
	double rows_now;
	double inserted, replaced; /* rows, since then */
	double rows_lost;	   /* that were sampled in files since replaced */
};

/* The state of a table or partition, which is locked. `pages` and `rows` are the planner's. */
struct fl_source fl_source_state(Relation source, double pages, double rows);

/* The same, with the size looked up. */
struct fl_source fl_source_measure(Relation source);

/* All inserts, updates and deletes that the server has counted for a table. */
double fl_count_writes(Oid table);

/* Adds a partition. Returns its index in the summary, or -1 if its sampled rows are not its own. */
int fl_freshness_add(struct fl_freshness *freshness, const struct fl_summary *summary,
		     const struct fl_source *now);

/* Adds a table and all its partitions. Returns false if one of them is locked or gone. */
bool fl_freshness_of_table(struct fl_freshness *freshness, const struct fl_summary *summary,
			   Oid table);

/* The rows that have been written, as a share of those that there were. */
double fl_freshness_changed(const struct fl_freshness *freshness);

/* Why the synopsis must not be used, or NULL. */
const char *fl_freshness_problem(const struct fl_freshness *freshness);

/* The OIDs of a table and, at any depth, its partitions or children. Takes no lock. */
List *fl_table_family(Oid table);

#endif
