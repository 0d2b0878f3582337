/* The table flowloss.synopsis, which holds the parts of core/synopsis/format.h.
 *
 * It is read and written as a catalog is: with no privilege check, and as committed now. Reading
 * waits for no lock. A part is cut into rows that fit a page, so that no TOAST table is needed.
 *
 *	store.c		reads and writes parts
 *	cache.c		keeps the synopses that a session has used
 *	freshness.c	says how far a table has changed since its synopsis was built
 *	privacy.c	says who may use a synopsis
 *	sweep.c		removes what was sampled from dropped tables and columns
 *	status.c	flowloss.status
 *	exceptions.c	flowloss.exceptions */
#ifndef FL_STORE_STORE_H
#define FL_STORE_STORE_H

#include "extension/compat.h"

#include "core/synopsis/format.h"

/* Allocates in the current memory context. */
extern const struct fl_allocator fl_palloc;

/* A part has an owner and a number. The owner is a table's OID, a binning's id (which is negative)
 * or FL_OWNER_DATABASE. A table's columns are its parts from 1 up. */
enum { FL_OWNER_DATABASE = 0 };
enum {
	FL_PART_SUMMARY = 0,
	FL_PART_SAMPLE = -1,
	FL_PART_ORIGIN = -2,
	FL_PART_BINNING = -3,
	FL_PART_LINKS = -4,
	FL_ALL_PARTS = PG_INT16_MIN
};

struct fl_store {
	Relation table, index;
	LOCKMODE lock;
};

struct fl_owned_part {
	int64 owner;
	struct fl_part part;
};

/* One of the extension's tables, or InvalidOid if it is not created in this database. */
Oid fl_own_table(const char *name);

/* Opens such a table without waiting. NULL if it is locked or gone, or if it is not ours: anyone
 * may create a schema of that name, so we trust only a superuser's table with these columns. */
Relation fl_own_table_open(Oid table, LOCKMODE lock, const Oid *types, int type_count);

/* For scans of such a table. The usual snapshot would take predicate locks, and our writes could
 * then make the user's serializable transaction fail. */
Snapshot fl_own_snapshot(void);

/* Returns false if the table cannot be had at once. Closing keeps a writer's lock. */
bool fl_store_open(struct fl_store *store, LOCKMODE lock);
void fl_store_close(struct fl_store *store);

/* The bytes are NULL if there is no such part. */
struct fl_part fl_store_read(const struct fl_store *store, int64 owner, int part);

/* A list of struct fl_owned_part: everyone's part of this number. */
List *fl_store_read_all(const struct fl_store *store, int part);

/* The old part must have been removed. */
void fl_store_write(const struct fl_store *store, int64 owner, int part, struct fl_part content);

/* Returns false, rather than wait, if another transaction is changing the same rows. */
bool fl_store_remove(const struct fl_store *store, int64 owner, int part);

/* Logs that a part is ignored. */
void fl_store_report_damage(int64 owner, const struct fl_error *error);

/* sweep.c: removes all that was read from tables that no longer exist. */
void fl_store_sweep(const struct fl_store *store);

#endif
