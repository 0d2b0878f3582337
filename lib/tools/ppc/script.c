#include "tools/ppc/script.h"

#include <string.h>

#include "filter/sql/bind.h"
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

/* The one setting that some servers with the module lack, the module makes by itself. */
static void add_settings(struct fl_buffer *script, const struct fl_db_setting *setting)
{
	for (; setting->name; setting++) {
		if (setting->since > 150000)
			continue;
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

static void add_statement(struct fl_buffer *output, const struct fl_ppc_script *script)
{
	const bool has_rows = script->rows.length > 0;

	add_opening(output, fl_buffer_text(&script->id));
	if (has_rows) {
		fl_buffer_add(output, load_module);
		add_settings(output, fl_db_plan_cost_settings);
	}
	add_settings(output, script->settings);
	if (has_rows) {
		fl_buffer_add(output,
			      "SET LOCAL flowloss.confine = on;\nSET LOCAL flowloss.rows = ");
		fl_sql_append_literal(output, script->rows.text);
		fl_buffer_add(output, ";\n");
	}
	fl_buffer_format(output, "%s;\n%s", script->sql.text, closing);
}

void fl_ppc_script_finish(struct fl_ppc_script *script, struct fl_buffer *output)
{
	if (script->sql.length > 0)
		add_statement(output, script);
	output->failed |= script->id.failed || script->sql.failed || script->rows.failed;
	fl_buffer_free(&script->id);
	fl_buffer_free(&script->sql);
	fl_buffer_free(&script->rows);
	*script = (struct fl_ppc_script){ .settings = script->settings };
}

/* Reads the whole statement, of which the record's "sql" may be only a block. */
static bool read_statement(struct fl_record *record, struct fl_buffer *statement,
			   struct fl_error *error)
{
	const char *whole = fl_record_string(record, FL_PATH("block", "statement"));
	const char *sql = whole ? whole : fl_record_string(record, FL_PATH("sql"));

	if (!sql)
		return fl_fail(error, "the record has no \"sql\"");
	sql = fl_sql_bind(record, sql, whole ? FL_PATH("block", "params") : FL_PATH("params"),
			  error);
	return sql && fl_sql_guard_statement(sql, statement, error);
}

static void add_block_rows(struct fl_ppc_script *script, double block, const char *rows)
{
	if (script->rows.length > 0)
		fl_buffer_add(&script->rows, "; ");
	if (block > 1 || (block == 1 && script->rows.length > 0))
		fl_buffer_format(&script->rows, "%.0f: ", block);
	fl_buffer_add(&script->rows, rows);
}

bool fl_ppc_script_add(struct fl_ppc_script *script, struct fl_task *task, const char *rows,
		       struct fl_error *error)
{
	struct fl_record *record = task->record;
	const struct fl_span raw_id = fl_record_raw(record, FL_PATH("block", "of"));
	const char *of = fl_record_string(record, FL_PATH("block", "of"));
	const double block = fl_record_number(record, FL_PATH("block", "number"));
	struct fl_buffer statement = { 0 };
	struct fl_error cause;

	if (!of && raw_id.text)
		of = fl_arena_copy(task->arena, raw_id.text, raw_id.length);
	if (!read_statement(record, &statement, &cause)) {
		fl_task_warn(task, false, "left out: %s", cause.message);
		fl_buffer_free(&statement);
		return true;
	}
	if (task->failed)
		fl_task_warn(task, false, "written with no estimates: the record has an \"error\"");
	if (!of || !(block > script->last_block) || strcmp(of, fl_buffer_text(&script->id)) != 0 ||
	    strcmp(fl_buffer_text(&statement), fl_buffer_text(&script->sql)) != 0) {
		fl_ppc_script_finish(script, &task->output);
		fl_buffer_add(&script->id, of ? of : fl_record_label(record, "id", "query"));
		script->sql = statement;
	} else {
		fl_buffer_free(&statement);
	}
	script->last_block = block;
	if (rows)
		add_block_rows(script, block, rows);
	if (!of)
		fl_ppc_script_finish(script, &task->output);
	return fl_buffer_check(&task->output, error);
}
