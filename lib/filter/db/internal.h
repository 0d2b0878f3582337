/* What the files of this folder share. Each calls only those listed before it:
 *
 *	conninfo.c	checks a connection string
 *	session.c	connects, and says why a statement failed
 *	snapshot.c	keeps the snapshot that a group shares
 *	transaction.c	begins a transaction with all its settings, and rolls it back
 *	statement.c	runs statements
 *	group.c		hands out connections, and keeps what they have in common
 *	catalog.c, explain.c, rows.c, trial.c	particular questions for the server */
#ifndef FL_DB_INTERNAL_H
#define FL_DB_INTERNAL_H

#include <libpq-fe.h>
#include <pthread.h>
#include <stdatomic.h>

#include "core/base/arena.h"
#include "core/base/buffer.h"
#include "core/base/map.h"
#include "filter/db/catalog.h"
#include "filter/db/connection.h"

struct fl_db {
	struct fl_db_group *group;
	struct fl_db *next;
	bool taken;
	PGconn *server;	     /* NULL while not connected */
	PGcancel *canceller; /* under the group's lock */
	atomic_bool busy;    /* the server may be running a statement */
	bool in_transaction;
	bool held;   /* a savepoint stands in for the start of a transaction: see fl_db_hold() */
	bool seeded; /* this transaction has set the seed of random() */
	bool begins_writable; /* only while trial.c sets the extension up */
	double timeout;
	double statement_start;
	enum fl_db_failure failure;
};

struct fl_db_snapshot {
	const char *name;     /* NULL if the group shares none */
	struct fl_db *holder; /* whose open transaction keeps it alive */
	pthread_mutex_t lock; /* over the holder and `loss` */
	struct fl_error loss; /* why the holder is gone, once it is */
};

struct fl_db_group {
	pthread_mutex_t lock;
	struct fl_arena arena;
	const char *conninfo;
	const char *program;
	struct fl_db *connections;
	atomic_bool cancelled;
	struct fl_buffer settings; /* calls of set_config(), each after a comma */
	bool needs_module;
	struct fl_db_snapshot snapshot;
	struct fl_map relation_names;
	const struct fl_db_relation **relations; /* by number in relation_names */
};

/* Refuses a connection string that libpq would quote in a message, password and all. */
bool fl_db_check_conninfo(const char *conninfo, struct fl_error *error);

/* Connects if need be. */
bool fl_db_connect(struct fl_db *db, struct fl_error *error);

void fl_db_disconnect(struct fl_db *db);

/* Runs this folder's own SQL, which may be several statements. `result` may be NULL. */
bool fl_db_run_own(struct fl_db *db, const char *sql, PGresult **result, struct fl_error *error);

/* Records why a statement failed, from `result` or else the connection. Returns false. */
bool fl_db_fail(struct fl_db *db, const PGresult *result, struct fl_error *error);

/* Exports the snapshot of the transaction that `holder` has begun, and keeps that open. */
bool fl_db_snapshot_export(struct fl_db *holder, struct fl_error *error);

/* If the shared snapshot is gone, says why in `error` and returns true. */
bool fl_db_snapshot_is_lost(struct fl_db_snapshot *snapshot, struct fl_error *error);

#endif
