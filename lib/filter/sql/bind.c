#include "filter/sql/bind.h"

#include <stdlib.h>
#include <string.h>

#include "filter/record/params.h"
#include "filter/sql/quote.h"
#include "filter/sql/token.h"

/* In parentheses, it cannot run together with a prefix or a string beside it. */
static void add_value(struct fl_buffer *bound, const char *value)
{
	fl_buffer_add_char(bound, '(');
	if (value)
		fl_sql_append_literal(bound, value);
	else
		fl_buffer_add(bound, "NULL");
	fl_buffer_add_char(bound, ')');
}

static bool substitute(struct fl_buffer *bound, const char *sql, const struct fl_params *params,
		       struct fl_error *error)
{
	while (*sql) {
		enum fl_token_kind kind;
		const size_t length = fl_token_scan(sql, &kind);
		const size_t digits = *sql == '$' ? strspn(sql + 1, "0123456789") : 0;

		if (digits == 0) {
			fl_buffer_format(bound, "%.*s", (int)length, sql);
			sql += length;
			continue;
		}

		const size_t number = strtoul(sql + 1, NULL, 10);

		if (number < 1 || number > (size_t)params->count)
			return fl_fail(error, "\"params\" has no value for $%zu", number);
		add_value(bound, params->values[number - 1]);
		sql += 1 + digits;
	}
	return fl_buffer_check(bound, error);
}

const char *fl_sql_bind(struct fl_record *record, const char *sql, const char *const *params,
			struct fl_error *error)
{
	struct fl_params values;
	struct fl_buffer bound = { 0 };
	const char *result = NULL;

	if (!strchr(sql, '$'))
		return sql;
	if (fl_record_params(record, params, &values, error) &&
	    substitute(&bound, sql, &values, error)) {
		result = fl_arena_string(record->arena, bound.text);
		if (!result)
			(void)fl_fail_memory(error);
	}
	fl_buffer_free(&bound);
	return result;
}
