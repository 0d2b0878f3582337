/* One connection: making it, losing it, and telling why a statement failed. */
#include <stdlib.h>
#include <string.h>

#include "core/base/clock.h"
#include "filter/db/internal.h"

/* What follows the first line of libpq's messages is a hint, or the same fault again. */
static void set_first_line(struct fl_error *error, const char *text)
{
	fl_error_set(error, "%.*s", (int)strcspn(text, "\r\n"), text);
}

static void ignore_notice(void *context, const char *message)
{
	(void)context;
	(void)message;
}

static void replace_canceller(struct fl_db *db, PGcancel *canceller)
{
	pthread_mutex_lock(&db->group->lock);
	PQfreeCancel(db->canceller);
	db->canceller = canceller;
	pthread_mutex_unlock(&db->group->lock);
}

void fl_db_disconnect(struct fl_db *db)
{
	replace_canceller(db, NULL);
	PQfinish(db->server);
	db->server = NULL;
	db->in_transaction = false;
	db->held = false;
	db->seeded = false;
}

static bool fail_to_connect(struct fl_db *db, struct fl_error *error)
{
	set_first_line(error, PQerrorMessage(db->server));
	fl_error_set(error, "cannot connect to PostgreSQL: %s; %s", error->message,
		     PQconnectionNeedsPassword(db->server) || PQconnectionUsedPassword(db->server)
			     ? "check the user, the database and the password (~/.pgpass or "
			       "PGPASSWORD)"
			     : "name a running server with -d or PGHOST, PGUSER and PGDATABASE, or "
			       "start one with eval \"$(ceb-db start DIR)\"");
	fl_db_disconnect(db);
	db->failure = FL_DB_LOST;
	return false;
}

static bool connect_to_server(struct fl_db *db, struct fl_error *error)
{
	/* What stands before dbname is a default that the connection string may replace. */
	const char *const keywords[] = { "fallback_application_name", "connect_timeout", "dbname",
					 "client_encoding", NULL };
	const char *const values[] = { db->group->program,
				       getenv("PGCONNECT_TIMEOUT") == NULL ? "20" : NULL,
				       db->group->conninfo, "UTF8", NULL };

	db->server = PQconnectdbParams(keywords, values, 1);
	if (PQstatus(db->server) != CONNECTION_OK)
		return fail_to_connect(db, error);
	PQsetNoticeProcessor(db->server, ignore_notice, NULL);
	replace_canceller(db, PQgetCancel(db->server));
	return true;
}

bool fl_db_connect(struct fl_db *db, struct fl_error *error)
{
	if (atomic_load(&db->group->cancelled))
		return fl_db_fail(db, NULL, error);
	return db->server != NULL || connect_to_server(db, error);
}

bool fl_db_run_own(struct fl_db *db, const char *sql, PGresult **result, struct fl_error *error)
{
	db->statement_start = fl_clock_seconds();

	PGresult *last = PQexec(db->server, sql);
	const ExecStatusType status = PQresultStatus(last);
	const bool succeeded = status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK ||
			       fl_db_fail(db, last, error);

	if (succeeded && result != NULL)
		*result = last;
	else
		PQclear(last);
	return succeeded;
}

static bool has_sqlstate(const PGresult *result, const char *code)
{
	const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);

	return state != NULL && strcmp(state, code) == 0;
}

/* A transaction that only reads has a serialization failure for one reason: a standby has replayed
 * the removal of rows that it still needed. */
static bool conflicts_with_recovery(const PGresult *result)
{
	return has_sqlstate(result, "40001");
}

static enum fl_db_failure classify_failure(const struct fl_db *db, const PGresult *result)
{
	const char *severity = PQresultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED);

	if (atomic_load(&db->group->cancelled))
		return FL_DB_CANCELLED;
	if (PQstatus(db->server) != CONNECTION_OK || conflicts_with_recovery(result) ||
	    (severity != NULL && strcmp(severity, "ERROR") != 0))
		return FL_DB_LOST;
	/* An administrator's pg_cancel_backend() has the same code as a time-out. */
	if (has_sqlstate(result, "57014") && db->timeout > 0 &&
	    fl_clock_seconds() - db->statement_start >= 0.99 * db->timeout)
		return FL_DB_TIMED_OUT;
	return FL_DB_REFUSED;
}

bool fl_db_fail(struct fl_db *db, const PGresult *result, struct fl_error *error)
{
	const char *primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);

	db->failure = classify_failure(db, result);
	set_first_line(error, primary != NULL ? primary : PQerrorMessage(db->server));
	switch (db->failure) {
	case FL_DB_CANCELLED:
		return fl_fail(error, "interrupted");
	case FL_DB_TIMED_OUT:
		return fl_fail(error, "timed out after %g s", db->timeout);
	case FL_DB_LOST:
		fl_db_disconnect(db);
		if (conflicts_with_recovery(result))
			return fl_fail(error,
				       "%s; on the standby, turn hot_standby_feedback on or raise "
				       "max_standby_streaming_delay, or else use the primary",
				       error->message);
		return fl_fail_at(error, "lost the connection to PostgreSQL");
	case FL_DB_REFUSED:
		break;
	}
	return false;
}

void fl_db_set_timeout(struct fl_db *db, double seconds)
{
	db->timeout = seconds;
}

enum fl_db_failure fl_db_last_failure(const struct fl_db *db)
{
	return db->failure;
}
