#include "tools/generate/choice.h"

#include <string.h>
#include <strings.h>

#include "filter/sql/quote.h"

static const struct fl_rule_operator comparisons[] = {
	{ "IN", FL_COMPARE_LIST, false },	   { "NOT IN", FL_COMPARE_LIST, true },
	{ "=", FL_COMPARE_EQUALITY, false },	   { "<>", FL_COMPARE_EQUALITY, true },
	{ "!=", FL_COMPARE_EQUALITY, true },	   { "<", FL_COMPARE_ORDER, false },
	{ "<=", FL_COMPARE_ORDER, false },	   { ">", FL_COMPARE_ORDER, false },
	{ ">=", FL_COMPARE_ORDER, false },	   { "LIKE", FL_COMPARE_PATTERN, false },
	{ "NOT LIKE", FL_COMPARE_PATTERN, true },  { "ILIKE", FL_COMPARE_PATTERN, false },
	{ "NOT ILIKE", FL_COMPARE_PATTERN, true }, { "range", FL_COMPARE_RANGE, false },
};

const struct fl_rule_operator *fl_rule_operator_find(const char *name)
{
	for (size_t i = 0; i < FL_COUNT(comparisons); i++)
		if (strcasecmp(name, comparisons[i].name) == 0)
			return &comparisons[i];
	return NULL;
}

static void append_value(struct fl_buffer *sql, const struct fl_value *value, bool quote_number)
{
	if (value->is_number && !quote_number)
		fl_buffer_add(sql, value->text);
	else
		fl_sql_append_literal(sql, value->text);
}

static void append_operand(struct fl_buffer *sql, const struct fl_choice *choice)
{
	fl_buffer_add(sql, choice->column);
	if (choice->numeric_type)
		fl_buffer_format(sql, "::%s", choice->numeric_type);
}

/* The cast would fail on any text that is not a number of its type, so this test comes first. */
static void append_cast_guard(struct fl_buffer *sql, const struct fl_choice *choice)
{
	bool whole = strcasestr(choice->numeric_type, "int");

	fl_buffer_format(sql, "%s ~ '%s' AND ", choice->column,
			 whole ? "^-?[0-9]+$" : "^-?[0-9]*[.]?[0-9]+$");
}

static void append_comparison(struct fl_buffer *sql, const struct fl_choice *choice)
{
	enum fl_rule_operator_kind kind = choice->comparison->kind;

	if (choice->numeric_type)
		append_cast_guard(sql, choice);
	append_operand(sql, choice);
	if (kind == FL_COMPARE_RANGE) {
		fl_buffer_add(sql, " >= ");
		append_value(sql, &choice->values[0], false);
		fl_buffer_add(sql, " AND ");
		append_operand(sql, choice);
		fl_buffer_add(sql, " <= ");
		append_value(sql, &choice->values[1], false);
		return;
	}
	fl_buffer_format(sql, " %s %s", choice->comparison->name,
			 kind == FL_COMPARE_LIST ? "(" : "");
	/* In quotes a number takes the column's type, so it also matches a column of text. */
	for (size_t i = 0; i < choice->value_count; i++) {
		fl_buffer_add(sql, i > 0 ? ", " : "");
		append_value(sql, &choice->values[i], kind != FL_COMPARE_ORDER);
	}
	if (kind == FL_COMPARE_LIST)
		fl_buffer_add_char(sql, ')');
}

void fl_choice_append_predicate(struct fl_buffer *sql, const struct fl_choice *choice,
				bool enclosed)
{
	const struct fl_rule_operator *comparison = choice->comparison;

	if (choice->value_count == 0) {
		fl_buffer_format(sql, "%s IS %sNULL", choice->column,
				 comparison->negated ? "NOT " : "");
		return;
	}
	/* NOT IN leaves out the NULLs as it is. */
	bool or_null = choice->has_null && !comparison->negated;
	bool enclose = !enclosed &&
		       (or_null || choice->numeric_type || comparison->kind == FL_COMPARE_RANGE);

	fl_buffer_add(sql, enclose ? "(" : "");
	append_comparison(sql, choice);
	if (or_null)
		fl_buffer_format(sql, " OR %s IS NULL", choice->column);
	fl_buffer_add(sql, enclose ? ")" : "");
}

void fl_choice_append_values(struct fl_buffer *sql, const struct fl_choice *choice)
{
	for (size_t i = 0; i < choice->value_count; i++) {
		const struct fl_value *value = &choice->values[i];
		/* After a minus sign, a second one would start a comment. */
		bool enclose = value->is_number && value->text[0] == '-' && sql->length > 0 &&
			       i == 0 && !strchr(" \t\n(", sql->text[sql->length - 1]);

		fl_buffer_add(sql, i > 0 ? ", " : enclose ? "(" : "");
		append_value(sql, value, false);
		fl_buffer_add(sql, enclose ? ")" : "");
	}
}
