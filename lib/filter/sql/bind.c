#include "filter/sql/bind.h"

#include <stdlib.h>
#include <string.h>

#include "filter/sql/quote.h"
#include "filter/sql/token.h"

/* The length of the string, number or word that starts compact JSON text. */
static size_t scalar_length(const char *text)
{
	size_t length = 1;

	if (*text != '"')
		return strcspn(text, ",]");
	while (text[length] != '"')
		length += text[length] == '\\' ? 2 : 1;
	return length + 1;
}

/* The items of a JSON array, each as its own text, so that a number keeps all its digits. */
struct values {
	struct fl_span *items;
	size_t count;
};

static bool read_values(struct fl_record *record, const char *const *params, struct values *values,
			struct fl_error *error)
{
	const struct fl_span array = fl_record_raw(record, params);

	if (!array.text)
		return true;
	values->items = FL_ARENA_NEW(record->arena, struct fl_span, array.length / 2 + 1);
	if (!values->items)
		return fl_fail_memory(error);

	const char *at = array.text;

	while (*array.text == '[' && *at != ']' && !strchr("[]{", at[1])) {
		const struct fl_span item = { at + 1, scalar_length(at + 1) };

		values->items[values->count++] = item;
		at = item.text + item.length;
	}
	if (*array.text == '[' && (*at == ']' || at[1] == ']'))
		return true;
	fl_error_set(error, "not an array of strings, numbers, booleans and nulls");
	return fl_record_blame(params, error);
}

static bool add_value(struct fl_buffer *bound, struct fl_record *record, struct fl_span value)
{
	const char *text = *value.text == '"'
				   ? fl_record_decode(record, value)
				   : fl_arena_copy(record->arena, value.text, value.length);

	if (!text)
		return false;
	/* In parentheses, it cannot run together with a prefix or a string beside it. */
	fl_buffer_add_char(bound, '(');
	if (*value.text == 'n')
		fl_buffer_add(bound, "NULL");
	else
		fl_sql_append_literal(bound, text);
	fl_buffer_add_char(bound, ')');
	return true;
}

static bool substitute(struct fl_buffer *bound, struct fl_record *record, const char *sql,
		       const struct values *values, struct fl_error *error)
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

		if (number < 1 || number > values->count)
			return fl_fail(error, "\"params\" has no value for $%zu", number);
		if (!add_value(bound, record, values->items[number - 1]))
			return fl_fail(error, "the value of $%zu is not text without a NUL",
				       number);
		sql += 1 + digits;
	}
	return fl_buffer_check(bound, error);
}

const char *fl_sql_bind(struct fl_record *record, const char *sql, const char *const *params,
			struct fl_error *error)
{
	struct values values = { 0 };
	struct fl_buffer bound = { 0 };
	const char *result = NULL;

	if (!strchr(sql, '$'))
		return sql;
	if (read_values(record, params, &values, error) &&
	    substitute(&bound, record, sql, &values, error)) {
		result = fl_arena_string(record->arena, bound.text);
		if (!result)
			(void)fl_fail_memory(error);
	}
	fl_buffer_free(&bound);
	return result;
}
