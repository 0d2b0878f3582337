#include "tools/ppc/script.h"

#include <string.h>

#include "filter/sql/guard.h"
#include "filter/sql/quote.h"

/* Plain SQL cannot end a transaction only if it began it: inside a caller's transaction, BEGIN does
 * nothing, and the last statement ends the caller's. So the script undoes its own effects with a
 * savepoint and ends in COMMIT, which discards nothing. Where the caller has written, it raises an
 * error first, which stops a client before that COMMIT. */
static const char opening[] =
	"BEGIN;\n"
	"SAVEPOINT flowloss;\n"
	"SET LOCAL transaction_read_only = on;\n"
	"SET LOCAL standard_conforming_strings = on;\n"
	"SET LOCAL client_encoding = 'UTF8';\n"
	"DO $$BEGIN\n"
	"  IF pg_current_xact_id_if_assigned() IS NOT NULL THEN\n"
	"    RAISE active_sql_transaction USING\n"
	"      MESSAGE = 'the SQL of ppc --sql cannot run in a transaction that has written',\n"
	"      DETAIL = 'If the client goes on, the script commits that transaction.',\n"
	"      HINT = 'ROLLBACK TO flowloss returns to it. Run the script after COMMIT.';\n"
	"  END IF;\n"
	"END$$;\n";
static const char closing[] = "ROLLBACK TO flowloss;\nCOMMIT;\n";

/* Without the module the server would take its settings for a user's own, and ignore them. Only
 * a superuser may LOAD from anywhere but the plugins folder. */
static const char load_module[] =
	"DO $$BEGIN\n"
	"  IF current_setting('flowloss.last_plan', true) IS NULL THEN\n"
	"    SET LOCAL client_min_messages = error;\n"
	"    SET LOCAL flowloss.load_disabled = on;\n"
	"    BEGIN\n"
	"      LOAD 'flowloss';\n"
	"    EXCEPTION WHEN insufficient_privilege OR undefined_file THEN\n"
	"      LOAD '$libdir/plugins/flowloss';\n"
	"    END;\n"
	"  END IF;\n"
	"  IF current_setting('flowloss.enable', true) IS NOT NULL THEN\n"
	"    SET LOCAL flowloss.enable = off;\n"
	"  END IF;\n"
	"EXCEPTION WHEN undefined_file THEN\n"
	"  RAISE undefined_file USING MESSAGE = 'cannot load the flowloss module',\n"
	"    HINT = format('Install it, and connect as a superuser or have one run ALTER ROLE %I '\n"
	"      'SET session_preload_libraries = flowloss. See flowloss-module(7).', session_user);\n"
	"END$$;\n";

/* SET would take a quoted list, such as a search_path, for one item. */
static void add_list_setting(struct fl_buffer *script, const struct fl_db_setting *setting)
{
	struct fl_buffer block = { 0 };

	fl_buffer_add(&block, "BEGIN PERFORM set_config(");
	fl_sql_append_literal(&block, setting->name);
	fl_buffer_add(&block, ", ");
	fl_sql_append_literal(&block, setting->value);
	fl_buffer_add(&block, ", true); END");
	fl_buffer_add(script, "DO ");
	fl_sql_append_literal(script, fl_buffer_text(&block));
	script->failed |= block.failed;
	fl_buffer_free(&block);
}

static void add_settings(struct fl_buffer *script, const struct fl_db_setting *setting)
{
	for (; setting->name; setting++) {
		if (strchr(setting->value, ',')) {
			add_list_setting(script, setting);
		} else {
			fl_buffer_add(script, "SET LOCAL ");
			fl_sql_append_identifier(script, setting->name);
			fl_buffer_add(script, " = ");
			fl_sql_append_literal(script, setting->value);
		}
		fl_buffer_add(script, ";\n");
	}
}

static void add_opening(struct fl_buffer *script, const char *id)
{
	/* As JSON, an id cannot end the comment's line. */
	fl_buffer_add(script, "-- ");
	fl_buffer_add_json_string(script, id);
	fl_buffer_format(script, "\n%s", opening);
}

void fl_ppc_add_script(struct fl_buffer *script, const struct fl_ppc_case *trial, const char *id,
		       const struct fl_db_setting *settings)
{
	struct fl_buffer rows = { 0 };

	fl_ppc_add_rows(&rows, &trial->subplans, trial->contenders[0].estimate);
	add_opening(script, id);
	fl_buffer_add(script, load_module);
	add_settings(script, fl_db_plan_cost_settings);
	add_settings(script, settings);
	fl_buffer_add(script, "SET LOCAL flowloss.confine = on;\nSET LOCAL flowloss.rows = ");
	fl_sql_append_literal(script, fl_buffer_text(&rows));
	fl_buffer_format(script, ";\n%s;\n%s", trial->query.sql, closing);
	script->failed |= rows.failed;
	fl_buffer_free(&rows);
}

bool fl_ppc_add_plain_script(struct fl_buffer *script, const char *sql, const char *id,
			     const struct fl_db_setting *settings, struct fl_error *error)
{
	struct fl_buffer statement = { 0 };
	const bool safe = fl_sql_guard_statement(sql, &statement, error);

	if (safe) {
		add_opening(script, id);
		add_settings(script, settings);
		fl_buffer_format(script, "%s;\n%s", statement.text, closing);
	}
	fl_buffer_free(&statement);
	return safe;
}
