#include "tools/report/trial_script.h"

#include <string.h>

#include "core/base/map.h"
#include "filter/record/record.h"
#include "filter/sql/guard.h"
#include "tools/report/grid.h"
#include "tools/report/lookup.h"

static const char ANALYZE[] = "SELECT flowloss.analyze();";

static const char *setup_statement(const json_t *trial, size_t position)
{
	return json_string_value(json_array_get(json_object_get(trial, "setup"), position));
}

bool fl_trial_analyzed(const json_t *trial)
{
	for (size_t i = 0; setup_statement(trial, i); i++)
		if (strcmp(setup_statement(trial, i), ANALYZE) == 0)
			return true;
	return false;
}

static void add_exceptions(const json_t *trial, struct fl_buffer *sql)
{
	json_t *exceptions = json_object_get(trial, "exceptions"), *totals;
	const char *id, *before = "INSERT INTO flowloss.exceptions (query_id, note) VALUES\n";

	json_object_foreach(exceptions, id, totals) {
		const double calls = fl_summary_real(totals, "calls");

		fl_buffer_format(
			sql, "%s  (%s, 'in a trial, %s became %s')", before, id,
			fl_short_duration(fl_summary_real(totals, "postgres_ms") / calls).text,
			fl_short_duration(fl_summary_real(totals, "flowloss_ms") / calls).text);
		before = ",\n";
	}
	if (json_object_size(exceptions) > 0)
		fl_buffer_add(sql, "\n  ON CONFLICT DO NOTHING;\n");
}

void fl_trial_add_setup(const json_t *trial, struct fl_buffer *sql)
{
	for (size_t i = 0; setup_statement(trial, i); i++)
		fl_buffer_format(sql, "%s\n", setup_statement(trial, i));
	add_exceptions(trial, sql);
}

static void add_argument(const json_t *value, struct fl_buffer *out)
{
	struct fl_buffer text = { 0 };

	if (json_is_string(value))
		fl_buffer_add(&text, json_string_value(value));
	else
		fl_record_add_json(&text, value);
	if (json_is_null(value))
		fl_buffer_add(out, "NULL");
	else
		fl_buffer_add_quoted(out, fl_buffer_text(&text), '\'');
	out->failed |= text.failed;
	fl_buffer_free(&text);
}

/* The guard makes sure that psql sees one statement, and no backslash outside its quotes. */
static void add_planning(const json_t *query, struct fl_buffer *out)
{
	const json_t *params = json_object_get(query, "params");
	struct fl_buffer statement = { 0 };
	struct fl_error unused;

	if (fl_sql_guard_statement(fl_summary_text(query, "sql"), &statement, &unused)) {
		fl_buffer_format(out, "PREPARE q AS %s;\nEXPLAIN EXECUTE q", statement.text);
		for (size_t i = 0; i < json_array_size(params); i++) {
			fl_buffer_add(out, i == 0 ? "(" : ", ");
			add_argument(json_array_get(params, i), out);
		}
		fl_buffer_format(out, "%s;\nDEALLOCATE q;\n",
				 json_array_size(params) > 0 ? ")" : "");
	}
	fl_buffer_free(&statement);
}

static void add_workload(const json_t *trial, struct fl_buffer *out)
{
	const json_t *queries = json_object_get(trial, "queries");
	struct fl_map seen = { 0 };

	fl_buffer_add(
		out, "\n-- flowloss.analyze() learns join keys from these plans. No query is run.\n"
		     "LOAD 'flowloss';\nSET default_transaction_read_only = on;\n"
		     "\\set ON_ERROR_STOP off\n\\o /dev/null\n");
	for (size_t i = 0; i < json_array_size(queries); i++) {
		const char *id = fl_summary_text(json_array_get(queries, i), "query_id");
		const size_t known = seen.count;

		if (!*id || fl_map_add_string(&seen, id) >= known)
			add_planning(json_array_get(queries, i), out);
	}
	fl_buffer_add(out,
		      "\\o\n\\set ON_ERROR_STOP on\nSET default_transaction_read_only = off;\n\n");
	fl_map_free(&seen);
}

/* ALTER DATABASE names its database, and the other statements act on the current one. */
static void add_database_check(const char *name, struct fl_buffer *out)
{
	fl_buffer_add(out, "SELECT set_config('trial.database', ");
	fl_buffer_add_quoted(out, name, '\'');
	fl_buffer_add(out,
		      ", false) \\gset\n"
		      "DO $$BEGIN IF current_database() <> current_setting('trial.database') THEN\n"
		      "  RAISE 'this script is for the database %: name it with psql -d',"
		      " current_setting('trial.database');\nEND IF; END$$;\n\n");
}

void fl_print_trial_script(const json_t *trial, struct fl_buffer *out)
{
	fl_buffer_add(
		out,
		"-- Turns flowloss on as it was in the trial. Run it with psql, as a superuser.\n"
		"\\set ON_ERROR_STOP on\n\\set QUIET on\nSET client_encoding = 'UTF8';\n"
		"SET standard_conforming_strings = on;\n\n");
	if (*fl_summary_text(trial, "database"))
		add_database_check(fl_summary_text(trial, "database"), out);
	for (size_t i = 0; setup_statement(trial, i); i++) {
		if (strcmp(setup_statement(trial, i), ANALYZE) == 0)
			add_workload(trial, out);
		fl_buffer_format(out, "%s\n", setup_statement(trial, i));
	}
	add_exceptions(trial, out);
}
