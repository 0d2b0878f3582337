/* Read-only connections to PostgreSQL.
 *
 * A group stands for one database and owns every connection made to it. The group's functions
 * are thread-safe; a connection belongs to one thread at a time. Every connection speaks UTF-8,
 * has standard_conforming_strings on and drops notices. No message holds a password.
 *
 * Nothing is set for a session, only for each transaction, because behind a pooler the session
 * goes on to serve other clients. The server's own time limits do not apply, and it plans with
 * flowloss.enable off unless a program sets that on. */
#ifndef FL_DB_CONNECTION_H
#define FL_DB_CONNECTION_H

#include <stdbool.h>

struct fl_error;
struct fl_db_group;
struct fl_db;

/* Why a connection's last call failed. */
enum fl_db_failure {
	FL_DB_REFUSED,	 /* the server, or a check here, rejected the statement */
	FL_DB_TIMED_OUT, /* it ran past fl_db_set_timeout() */
	FL_DB_LOST,	 /* it is closed, or a standby ended it; the next transaction reconnects */
	FL_DB_CANCELLED, /* by fl_db_group_cancel() */
};

/* Makes a group and its first connection, so that a server that is down is reported at once, with
 * the remedy. `conninfo` is a database name, a connection string, a URI, or NULL for libpq's
 * environment. `program` becomes the application_name. Returns NULL on failure. */
struct fl_db_group *fl_db_group_open(const char *conninfo, const char *program,
				     struct fl_error *error);

/* Closes every connection and frees the group, which may be NULL. */
void fl_db_group_close(struct fl_db_group *group);

/* Stops every running statement on the server, and makes all later ones fail. For any thread, but
 * not for a signal handler. */
void fl_db_group_cancel(struct fl_db_group *group);

/* Sets a parameter in every later transaction of the group; the last value for a name wins. The
 * server checks it now. Parameters that keep the session read-only or its text unambiguous are
 * refused. Call it while no connection is taken. */
bool fl_db_group_set(struct fl_db_group *group, const char *name, const char *value,
		     struct fl_error *error);

/* Makes every later transaction load the flowloss module, unless its session has that already.
 * On failure the message has the remedy, and the group works on without the module.
 * Call it while no connection is taken. */
bool fl_db_group_load_module(struct fl_db_group *group, struct fl_error *error);

/* Makes every later transaction see the database as it is now. This keeps one more connection
 * open; if that is lost, so is the snapshot, and transactions fail rather than see other data.
 * Call it while no connection is taken. */
bool fl_db_group_share_snapshot(struct fl_db_group *group, struct fl_error *error);

/* An idle connection of the group, or a new one, which connects when first used. Returns NULL
 * only when memory runs out. */
struct fl_db *fl_db_take(struct fl_db_group *group, struct fl_error *error);

/* Ends any transaction, clears the time-out and hands `db`, which may be NULL, to its group. */
void fl_db_release(struct fl_db *db);

/* Limits each statement of later transactions to `seconds`; 0 sets no limit. */
void fl_db_set_timeout(struct fl_db *db, double seconds);

enum fl_db_failure fl_db_last_failure(const struct fl_db *db);

#endif
