#include "filter/sql/newer.h"

#include <ctype.h>
#include <string.h>

static bool is_json_syntax(const struct fl_tokens *tokens, size_t index)
{
	static const char *const functions[] = { "json",	   "json_array",  "json_arrayagg",
						 "json_exists",	   "json_object", "json_objectagg",
						 "json_serialize", "json_query",  "json_table",
						 "json_value" };

	for (size_t i = 0; i < FL_COUNT(functions) && fl_token_is_symbol(tokens, index + 1, '(');
	     i++)
		if (fl_token_is_keyword(tokens, index, functions[i]))
			return true;
	return fl_token_is_keyword(tokens, index, "is") &&
	       fl_token_is_keyword(
		       tokens, index + 1 + fl_token_is_keyword(tokens, index + 1, "not"), "json");
}

static bool is_newer_number(const struct fl_tokens *tokens, size_t index)
{
	const struct fl_token *token = &tokens->items[index];
	const char *start = tokens->text + token->start, *end = start + token->length;
	const bool has_base = token->length == 1 && *start == '0' && *end && strchr("xXoObB", *end);

	return token->kind == FL_TOKEN_NUMBER && (has_base || *end == '_') &&
	       isxdigit((unsigned char)end[1]);
}

bool fl_sql_has_newer_syntax(const struct fl_tokens *tokens, const char *message)
{
	for (size_t i = 0; i < tokens->count; i++)
		if (is_json_syntax(tokens, i) || is_newer_number(tokens, i) ||
		    (fl_token_is_keyword(tokens, i, "at") &&
		     fl_token_is_keyword(tokens, i + 1, "local")))
			return true;
	return strstr(message, "in FROM must have an alias") != NULL;
}
