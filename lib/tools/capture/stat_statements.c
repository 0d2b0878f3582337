#include "tools/capture/stat_statements.h"

#include <stdlib.h>
#include <string.h>

#include "filter/db/statement.h"

static const char FIND_SCHEMA[] =
	"SELECT pg_catalog.text(extnamespace::pg_catalog.regnamespace)"
	" FROM pg_catalog.pg_extension WHERE extname = 'pg_stat_statements'";

/* The view's version is the extension's, not the server's, so a column may be missing. */
static const char READ_VIEW[] =
	"SELECT query, calls, queryid, coalesce(j->>'total_exec_time', j->>'total_time', '0')"
	" FROM %s.pg_stat_statements s, pg_catalog.to_jsonb(s) j"
	" WHERE dbid = (SELECT oid FROM pg_catalog.pg_database"
	"               WHERE datname = pg_catalog.current_database())"
	"   AND calls > 0 AND query IS NOT NULL AND coalesce(j->>'toplevel', 'true') = 'true'"
	" ORDER BY queryid, userid";

enum { QUERY, CALLS, QUERY_ID, TOTAL_MS };

static bool add_rows(const PGresult *rows, struct fl_workload *workload, struct fl_error *error)
{
	for (int row = 0; row < PQntuples(rows); row++) {
		const struct fl_call call = {
			.sql = PQgetvalue(rows, row, QUERY),
			.query_id = PQgetvalue(rows, row, QUERY_ID),
			.count = strtoull(PQgetvalue(rows, row, CALLS), NULL, 10),
			.duration_ms = strtod(PQgetvalue(rows, row, TOTAL_MS), NULL),
			.path = "pg_stat_statements",
		};

		if (PQgetisnull(rows, row, QUERY_ID))
			fl_skipped_add(
				&workload->skipped, &call,
				"another role ran it; to see its text, join pg_read_all_stats");
		else if (!fl_workload_add(workload, &call, error))
			return false;
	}
	return true;
}

static bool read_view(struct fl_db *db, struct fl_workload *workload, struct fl_error *error)
{
	struct fl_buffer sql = { 0 };
	PGresult *schema = fl_db_query(db, FIND_SCHEMA, error), *rows = NULL;

	if (schema && PQntuples(schema) == 0) {
		fl_error_set(
			error,
			"pg_stat_statements is not in this database: give a server log instead, or add it to shared_preload_libraries, restart, and run CREATE EXTENSION pg_stat_statements");
	} else if (schema) {
		fl_buffer_format(&sql, READ_VIEW, PQgetvalue(schema, 0, 0));
		rows = fl_buffer_check(&sql, error) ? fl_db_query(db, sql.text, error) : NULL;
	}

	const bool read = rows && add_rows(rows, workload, error);

	PQclear(rows);
	PQclear(schema);
	fl_buffer_free(&sql);
	return read;
}

bool fl_read_stat_statements(const char *conninfo, const char *program,
			     struct fl_workload *workload, struct fl_error *error)
{
	struct fl_db_group *group = fl_db_group_open(conninfo, program, error);
	struct fl_db *db = group ? fl_db_take(group, error) : NULL;
	const bool read = db && read_view(db, workload, error);

	fl_db_release(db);
	fl_db_group_close(group);
	return read;
}
