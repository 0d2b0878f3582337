/* Beginning and ending a transaction.
 *
 * Behind a pooler such as PgBouncer, each transaction may run in another session, and that session
 * then serves other clients. So a transaction assumes nothing and leaves nothing: one message
 * begins it and makes every setting locally, and the rollback undoes them all. */
#include <assert.h>
#include <limits.h>
#include <math.h>
#include <sys/random.h>

#include "filter/db/internal.h"
#include "filter/db/statement.h"

/* A limit that the server sets for its applications would end a long count, or the transaction
 * that holds a snapshot. Rows must come in a repeatable order, and floating-point numbers in full.
 */
static const char OPENING[] = "SET LOCAL statement_timeout = 0;"
			      "SET LOCAL lock_timeout = 0;"
			      "SET LOCAL idle_in_transaction_session_timeout = 0;"
			      "SET LOCAL standard_conforming_strings = on;"
			      "SET LOCAL client_min_messages = error;"
			      "SET LOCAL synchronize_seqscans = off;"
			      "SET LOCAL extra_float_digits = 3;";

/* Its first column says whether the session has the module; the group's settings follow as more
 * columns. It also fixes the access mode: after a query, a transaction cannot become READ WRITE. */
static const char FIRST_QUERY[] =
	"SELECT pg_catalog.current_setting('flowloss.last_plan', true) IS NOT NULL,"
	" CASE WHEN pg_catalog.current_setting('flowloss.enable', true) IS NOT NULL"
	" THEN pg_catalog.set_config('flowloss.enable', 'off', true) END";

/* A library cannot be unloaded. Loaded in this way, it has flowloss.enable off by default, so the
 * session's later clients get the plans that they got before. */
static void add_load(struct fl_buffer *sql, const char *library)
{
	fl_buffer_format(sql, "SET LOCAL flowloss.load_disabled = on; LOAD '%s';", library);
}

static double timeout_in_milliseconds(const struct fl_db *db)
{
	return fmin(ceil(1000 * db->timeout), INT_MAX);
}

static void add_beginning(struct fl_buffer *sql, const struct fl_db *db, const char *library)
{
	const struct fl_db_group *group = db->group;

	/* In one message, so that a pooler cannot change sessions in between. */
	if (db->in_transaction)
		fl_buffer_add(sql, "ROLLBACK;");
	fl_buffer_format(sql, "BEGIN ISOLATION LEVEL REPEATABLE READ READ %s;%s",
			 db->begins_writable ? "WRITE" : "ONLY", OPENING);
	if (PQserverVersion(db->server) >= 170000)
		fl_buffer_add(sql, "SET LOCAL transaction_timeout = 0;");
	if (group->snapshot.name != NULL)
		fl_buffer_format(sql, "SET TRANSACTION SNAPSHOT '%s';", group->snapshot.name);
	if (library != NULL)
		add_load(sql, library);
	fl_buffer_add(sql, FIRST_QUERY);
	fl_buffer_add(sql, fl_buffer_text(&group->settings));
	if (db->timeout > 0)
		fl_buffer_format(sql, ", pg_catalog.set_config('statement_timeout', '%.0f', true)",
				 timeout_in_milliseconds(db));
}

/* Begins afresh, and loads `library` unless that is NULL. */
static bool send_beginning(struct fl_db *db, const char *library, bool *has_module,
			   struct fl_error *error)
{
	struct fl_buffer sql = { 0 };
	PGresult *result = NULL;

	add_beginning(&sql, db, library);
	db->in_transaction = true;
	db->failure = FL_DB_REFUSED;

	const bool begun =
		fl_buffer_check(&sql, error) && fl_db_run_own(db, sql.text, &result, error);

	*has_module = begun && *PQgetvalue(result, 0, 0) == 't';
	PQclear(result);
	fl_buffer_free(&sql);
	return begun;
}

static bool begin_with_module(struct fl_db *db, struct fl_error *error)
{
	struct fl_error cause;
	bool has_module = false;

	/* Only a superuser may LOAD from anywhere but the plugins folder. */
	if (send_beginning(db, "flowloss", &has_module, &cause) ||
	    (db->failure == FL_DB_REFUSED &&
	     send_beginning(db, "$libdir/plugins/flowloss", &has_module, NULL)))
		return true;
	return fl_fail(error,
		       "cannot load the flowloss module: %s; use a server from ceb-db start, or "
		       "install flowloss.so in the server's library folder (make install) and "
		       "connect as a superuser; flowloss-module(7) has the ways for other roles",
		       cause.message);
}

static bool try_to_begin(struct fl_db *db, struct fl_error *error)
{
	bool has_module = false;

	if (!fl_db_connect(db, error))
		return false;
	if (send_beginning(db, NULL, &has_module, error) &&
	    (has_module || !db->group->needs_module || begin_with_module(db, error)))
		return true;
	fl_db_end(db);
	if (db->failure == FL_DB_REFUSED && fl_db_snapshot_is_lost(&db->group->snapshot, error))
		db->failure = FL_DB_LOST;
	return false;
}

static bool begin_within_held(struct fl_db *db, struct fl_error *error)
{
	char sql[64];

	snprintf(sql, sizeof sql, "SET LOCAL statement_timeout = %.0f",
		 timeout_in_milliseconds(db));
	db->in_transaction = true;
	if (fl_db_run_own(db, sql, NULL, error))
		return true;
	fl_db_end(db);
	return false;
}

bool fl_db_begin(struct fl_db *db, struct fl_error *error)
{
	fl_db_end(db);
	if (db->held)
		return begin_within_held(db, error);

	const bool was_connected = db->server != NULL;

	/* A connection that died while idle has cost nothing yet. */
	return try_to_begin(db, error) ||
	       (was_connected && db->server == NULL && try_to_begin(db, error));
}

/* No rollback undoes a seed, and the session's next client must not get numbers that can be
 * foretold. setseed() takes a number between -1 and 1. */
static void add_fresh_seed(struct fl_buffer *sql)
{
	int64_t bits = 0;

	if (getrandom(&bits, sizeof bits, 0) == (ssize_t)sizeof bits)
		fl_buffer_format(sql, "; SELECT pg_catalog.setseed(%.17f)",
				 ldexp((double)bits, -63));
}

void fl_db_end(struct fl_db *db)
{
	struct fl_buffer sql = { 0 };

	if (!db->in_transaction)
		return;
	fl_buffer_add(&sql, db->held ? "ROLLBACK TO held" : "ROLLBACK");
	if (db->seeded)
		add_fresh_seed(&sql);
	db->in_transaction = db->seeded = false;
	PQclear(PQexec(db->server, fl_buffer_text(&sql)));
	fl_buffer_free(&sql);
	if (PQtransactionStatus(db->server) != (db->held ? PQTRANS_INTRANS : PQTRANS_IDLE))
		fl_db_disconnect(db);
}

bool fl_db_hold(struct fl_db *db, struct fl_error *error)
{
	assert(db->in_transaction && !db->held);
	if (!fl_db_run_own(db, "SAVEPOINT held", NULL, error)) {
		fl_db_end(db);
		return false;
	}
	db->held = true;
	db->in_transaction = false;
	return true;
}

bool fl_db_is_held(const struct fl_db *db)
{
	return db->held;
}

void fl_db_let_go(struct fl_db *db)
{
	db->in_transaction |= db->held;
	db->held = false;
	fl_db_end(db);
}
