/* What the files of this folder share. */
#ifndef FL_DB_INTERNAL_H
#define FL_DB_INTERNAL_H

#include <libpq-fe.h>
#include <pthread.h>
#include <stdatomic.h>

#include "core/base/arena.h"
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
	size_t setup_done;   /* how many of the group's setup statements it has run */
	bool in_transaction;
	double timeout;
	double statement_start;
	enum fl_db_failure failure;
};

struct fl_db_group {
	pthread_mutex_t lock;
	struct fl_arena arena;
	const char *conninfo;
	const char *program;
	struct fl_db *connections;
	atomic_bool cancelled;
	const char **setup; /* statements that every connection runs before its transactions */
	size_t setup_count;
	const char *snapshot; /* or NULL */
	struct fl_map relation_names;
	const struct fl_db_relation **relations; /* by number in relation_names */
};

/* Refuses a connection string that libpq would quote in a message, password and all. */
bool fl_db_check_conninfo(const char *conninfo, struct fl_error *error);

/* Connects if need be, and runs the setup statements that `db` has not run yet. */
bool fl_db_prepare(struct fl_db *db, struct fl_error *error);

void fl_db_disconnect(struct fl_db *db);

/* Runs this folder's own SQL, which may be several statements. `result` may be NULL. */
bool fl_db_run_own(struct fl_db *db, const char *sql, PGresult **result, struct fl_error *error);

/* Records why a statement failed, from `result` or else the connection. Returns false. */
bool fl_db_fail(struct fl_db *db, const PGresult *result, struct fl_error *error);

#endif
