#include "tools/export/hints.h"

#include <math.h>
#include <string.h>

#include "filter/sql/guard.h"

/* pg_hint_plan does not fold letter case, so only its own delimiters call for quotes. */
static void add_alias(struct fl_buffer *out, const char *alias)
{
	if (alias[strcspn(alias, "()\" \t\n\r\f\v")])
		fl_buffer_add_quoted(out, alias, '"');
	else
		fl_buffer_add(out, alias);
	fl_buffer_add_char(out, ' ');
}

bool fl_hints_write(struct fl_buffer *out, const struct fl_subplans *subplans,
		    const double *estimates, const char *sql, struct fl_error *error)
{
	for (size_t i = 0; i < subplans->alias_count; i++)
		if (strstr(subplans->aliases[i], "*/") || strstr(subplans->aliases[i], "/*"))
			return fl_fail(error,
				       "the alias \"%s\" cannot stand in a comment: rename it",
				       subplans->aliases[i]);
	fl_buffer_add(out, "/*+");
	for (size_t i = 0; i < subplans->count; i++) {
		if (fl_set_size(subplans->sets[i]) < 2 || isnan(estimates[i]))
			continue;
		fl_buffer_add(out, " Rows(");
		FL_SET_FOREACH(table, subplans->sets[i])
			add_alias(out, subplans->aliases[table]);
		fl_buffer_format(out, "#%.0f)", fmin(fmax(estimates[i], 1), 1e100));
	}
	fl_buffer_add(out, " */\n");
	if (!fl_sql_guard_statement(sql, out, error))
		return false;
	fl_buffer_add(out, ";\n");
	return true;
}
