#include "filter/db/trial.h"

#include <assert.h>

#include "core/base/clock.h"
#include "filter/db/internal.h"
#include "filter/db/statement.h"

enum fact { STANDBY, SUPERUSER, INSTALLED, CREATED, FACTS };

static const char ASK_FACTS[] =
	"SELECT pg_catalog.pg_is_in_recovery(), pg_catalog.current_setting('is_superuser') = 'on',"
	" EXISTS (SELECT FROM pg_catalog.pg_available_extensions WHERE name = 'flowloss'),"
	" EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'flowloss')";
static const char ASK_ANALYZED[] =
	"SELECT pg_catalog.count(*) > 0 FROM flowloss.status WHERE in_use";

/* Runs a query whose one row has `count` booleans. */
static bool ask(struct fl_db *db, const char *sql, bool *answers, int count, struct fl_error *error)
{
	PGresult *row = fl_db_query(db, sql, error);

	if (row == NULL)
		return false;
	for (int i = 0; i < count; i++)
		answers[i] = *PQgetvalue(row, 0, i) == 't';
	PQclear(row);
	return true;
}

static bool run(struct fl_db *db, const char *sql, const char *parameter, struct fl_error *error)
{
	PGresult *result = fl_db_query_with(db, sql, parameter != NULL, &parameter, error);
	const bool succeeded = result != NULL;

	PQclear(result);
	return succeeded;
}

static bool find_what_is_lacking(struct fl_db *db, struct fl_db_trial *trial,
				 struct fl_error *error)
{
	bool facts[FACTS] = { false }, analyzed = false;

	if (!ask(db, ASK_FACTS, facts, FACTS, error))
		return false;

	const int major = PQserverVersion(db->server) / 10000;

	if (major < 15)
		return fl_fail(error, "the server is PostgreSQL %d, and flowloss needs 15 or later",
			       major);
	if (!facts[INSTALLED])
		return fl_fail(
			error,
			"the server lacks the extension's files. On its machine, in flowloss's source folder, run "
			"\"sudo make install PG_CONFIG=/usr/lib/postgresql/%d/bin/pg_config\" (that is Debian's path), "
			"or install a package from \"make deb\". No restart is needed",
			major);
	if (facts[CREATED] && !ask(db, ASK_ANALYZED, &analyzed, 1, error))
		return false;
	trial->creates = !facts[CREATED];
	trial->analyzes = !analyzed;
	if (facts[STANDBY] && (trial->analyzes || trial->model != NULL))
		return fl_fail(
			error,
			"a standby cannot set the extension up, even for a trial: use the primary, "
			"or first run CREATE EXTENSION flowloss and SELECT flowloss.analyze() there");
	if (trial->creates && !facts[SUPERUSER])
		return fl_fail(error,
			       "only a superuser may create the extension, even for a trial: "
			       "connect as one, as with PGUSER=postgres");
	return true;
}

/* Another trial's uncommitted CREATE EXTENSION would make this one wait until that ends. */
static bool create_extension(struct fl_db *db, struct fl_error *error)
{
	bool alone = false;

	if (!ask(db,
		 "SELECT pg_catalog.pg_try_advisory_xact_lock(pg_catalog.hashtext('flowloss trial'))",
		 &alone, 1, error))
		return false;
	if (!alone)
		return fl_fail(error,
			       "another trial is running in this database: wait for it to end");
	return run(db, "CREATE EXTENSION flowloss", NULL, error) ||
	       fl_fail_at(error, "CREATE EXTENSION flowloss");
}

static bool build_synopses(struct fl_db *db, struct fl_db_trial *trial, struct fl_error *error)
{
	if (!fl_db_hold(db, error) || !fl_trial_input_plan(trial->input, db, error) ||
	    !fl_db_begin(db, error))
		return false;
	/* Back to a plain transaction, which fl_db_hold() can take again. */
	db->held = false;

	const double start = fl_clock_seconds();

	if (!run(db, "RELEASE held", NULL, error) ||
	    !run(db, "SELECT flowloss.analyze()", NULL, error))
		return fl_fail_at(error, "flowloss.analyze()");
	trial->analyze_seconds = fl_clock_seconds() - start;
	return true;
}

static bool load_model(struct fl_db *db, const struct fl_buffer *model, struct fl_error *error)
{
	struct fl_buffer hex = { 0 };

	fl_buffer_add(&hex, "\\x");
	for (size_t i = 0; i < model->length; i++)
		fl_buffer_format(&hex, "%02x", (unsigned char)model->text[i]);

	const bool loaded = fl_buffer_check(&hex, error) &&
			    run(db, "SELECT flowloss.load_model($1)", hex.text, error);

	fl_buffer_free(&hex);
	return loaded || fl_fail_at(error, "cannot load the model");
}

bool fl_db_begin_trial(struct fl_db *db, struct fl_db_trial *trial, struct fl_error *error)
{
	assert(!db->held);
	if (!find_what_is_lacking(db, trial, error))
		return false;
	db->group->needs_module = true;
	db->begins_writable = trial->analyzes || trial->model != NULL;

	const bool writes = db->begins_writable, begun = fl_db_begin(db, error);

	db->begins_writable = false;
	if (begun && writes && (!trial->creates || create_extension(db, error)) &&
	    (trial->model == NULL || load_model(db, trial->model, error)) &&
	    (!trial->analyzes || trial->check_only || build_synopses(db, trial, error)) &&
	    run(db, "SET TRANSACTION READ ONLY", NULL, error))
		return fl_db_hold(db, error);
	fl_db_let_go(db);
	return begun && !writes;
}
