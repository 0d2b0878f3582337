#include "filter/sql/quote.h"

#include <string.h>

#include "filter/sql/token.h"

/* The words that PostgreSQL 15 to 17 do not take as a bare name everywhere. */
static const char reserved_words[] =
	" all analyse analyze and any array as asc asymmetric authorization between bigint "
	"binary bit boolean both case cast char character check coalesce collate collation "
	"column concurrently constraint create cross current_catalog current_date current_role "
	"current_schema current_time current_timestamp current_user dec decimal default "
	"deferrable desc distinct do else end except exists extract false fetch float for "
	"foreign freeze from full grant greatest group grouping having ilike in initially inner "
	"inout int integer intersect interval into is isnull join json json_array json_arrayagg "
	"json_exists json_object json_objectagg json_query json_scalar json_serialize "
	"json_table json_value lateral leading least left like limit localtime localtimestamp "
	"merge_action national natural nchar none normalize not notnull null nullif numeric "
	"offset on only or order out outer overlaps overlay placing position precision primary "
	"real references returning right row select session_user setof similar smallint some "
	"substring symmetric system_user table tablesample then time timestamp to trailing "
	"treat trim true union unique user using values varchar variadic verbose when where "
	"window with xmlattributes xmlconcat xmlelement xmlexists xmlforest xmlnamespaces "
	"xmlparse xmlpi xmlroot xmlserialize xmltable ";

static bool is_reserved(const char *word, size_t length)
{
	for (const char *at = strstr(reserved_words, word); at; at = strstr(at + 1, word))
		if (at[-1] == ' ' && at[length] == ' ')
			return true;
	return false;
}

void fl_sql_append_identifier(struct fl_buffer *sql, const char *name)
{
	size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz_0123456789");
	bool is_word = length > 0 && !name[length] && (*name < '0' || *name > '9');

	if (is_word && !is_reserved(name, length))
		fl_buffer_add_bytes(sql, name, length);
	else
		fl_buffer_add_quoted(sql, name, '"');
}

void fl_sql_append_literal(struct fl_buffer *sql, const char *text)
{
	fl_buffer_add_quoted(sql, text, '\'');
}

void fl_sql_append_qualified(struct fl_buffer *sql, const char *qualifier, const char *name)
{
	if (qualifier) {
		fl_sql_append_identifier(sql, qualifier);
		fl_buffer_add_char(sql, '.');
	}
	fl_sql_append_identifier(sql, name);
}

/* Fails on a string in several parts, which has its line break outside the quotes. */
static bool append_escape_string(struct fl_buffer *sql, const char *token, size_t length)
{
	bool inside = false;

	fl_buffer_add(sql, " E");
	for (size_t i = 0; i < length; i++) {
		inside ^= token[i] == '\'';
		if (!inside && token[i] != '\'')
			return false;
		if (token[i] == '\n' || token[i] == '\r' || token[i] == '\\')
			fl_buffer_add_char(sql, '\\');
		fl_buffer_add_bytes(sql,
				    token[i] == '\n'   ? "n"
				    : token[i] == '\r' ? "r"
						       : token + i,
				    1);
	}
	return true;
}

bool fl_sql_append_on_one_line(struct fl_buffer *sql, const char *text, struct fl_error *error)
{
	const char *at = text;

	for (const char *line_end; (line_end = strpbrk(at, "\n\r"));) {
		const char *token = at;
		enum fl_token_kind kind;
		size_t length;

		while (token + (length = fl_token_scan(token, &kind)) <= line_end)
			token += length;
		fl_buffer_add_bytes(sql, at, (size_t)(token - at));
		if (*token != '\'' || (token > text && token[-1] == '&') ||
		    !append_escape_string(sql, token, length))
			return fl_fail(
				error,
				"a name or a string holds a line break, so the SQL cannot stand on one line");
		at = token + length;
	}
	fl_buffer_add(sql, at);
	return true;
}
