#include "tools/ppc/script.h"

#include <string.h>

#include "filter/sql/quote.h"

/* Without the module the server would take its settings for a user's own, and ignore them. Only
 * a superuser may LOAD from anywhere but the plugins folder. */
static const char load_module[] =
	"DO $$BEGIN\n"
	"  IF current_setting('flowloss.last_plan', true) IS NULL THEN LOAD 'flowloss'; END IF;\n"
	"EXCEPTION WHEN insufficient_privilege OR undefined_file THEN\n"
	"  LOAD '$libdir/plugins/flowloss';\n"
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

void fl_ppc_add_script(struct fl_buffer *script, const struct fl_ppc_case *trial, const char *id,
		       const struct fl_db_setting *settings)
{
	struct fl_buffer rows = { 0 };

	fl_ppc_add_rows(&rows, &trial->subplans, trial->contenders[0].estimate);
	/* As JSON, an id cannot end the comment's line. */
	fl_buffer_add(script, "-- ");
	fl_buffer_add_json_string(script, id);
	fl_buffer_add(script, "\nBEGIN READ ONLY;\nSET LOCAL standard_conforming_strings = on;\n"
			      "SET LOCAL client_encoding = 'UTF8';\n");
	fl_buffer_add(script, load_module);
	add_settings(script, fl_db_plan_cost_settings);
	add_settings(script, settings);
	fl_buffer_add(script, "SET LOCAL flowloss.confine = on;\nSET LOCAL flowloss.rows = ");
	fl_sql_append_literal(script, fl_buffer_text(&rows));
	fl_buffer_format(script, ";\n%s;\nROLLBACK;\n", trial->query.sql);
	script->failed |= rows.failed;
	fl_buffer_free(&rows);
}
