#include "filter/sql/pasted.h"

#include <string.h>

static const char *text_of(const struct fl_tokens *tokens, size_t index)
{
	return index < tokens->count ? tokens->text + tokens->items[index].start : "";
}

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

/* The length of a name of ASCII letters, digits and underscores. */
static size_t name_length(const char *text)
{
	return strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789");
}

/* The length of %s, %d or %(name)s at `text`, or 0. */
static size_t percent_placeholder_length(const char *text)
{
	if (*text != '%')
		return 0;

	size_t letter = 1;

	if (text[1] == '(') {
		letter = 2 + name_length(text + 2);
		if (text[letter++] != ')')
			return 0;
	}
	return name_length(text + letter) == 1 && strchr("sd", text[letter]) &&
			       text[letter + 1] != '.'
		       ? letter + 1
		       : 0;
}

/* The length of the placeholder of a driver, psql or a template engine at `text`, or 0. */
static size_t placeholder_length(const char *text)
{
	if (*text == '?')
		return 1;
	if (*text == ':' && (text[1] == '\'' || text[1] == '"'))
		return text[2 + name_length(text + 2)] == text[1] ? 3 + name_length(text + 2) : 0;
	if (*text == ':')
		return name_length(text + 1) ? 1 + name_length(text + 1) : 0;
	if (*text == '{' || ((*text == '$' || *text == '#') && text[1] == '{')) {
		const size_t inside = strcspn(text, "}\n");

		return text[inside] == '}' ? inside + strspn(text + inside, "}") : 0;
	}
	return percent_placeholder_length(text);
}

static bool fail_on_placeholder(const char *text, size_t length, struct fl_error *error)
{
	return fl_fail(error,
		       "%.*s is a placeholder: write its value, or take the query with its values "
		       "from the server's log with ceb-capture",
		       (int)(length < 60 ? length : 60), text);
}

/* What word processors and web pages put in place of ASCII. The parser takes them for letters. */
static bool check_typography(const char *token, struct fl_error *error)
{
	static const struct {
		const char *character, *name, *plain;
	} lookalikes[] = {
		{ "‘", "curly quote", "'" },  { "’", "curly quote", "'" },
		{ "‚", "curly quote", "'" },  { "“", "curly quote", "\"" },
		{ "”", "curly quote", "\"" }, { "„", "curly quote", "\"" },
		{ "«", "guillemet", "\"" },   { "´", "accent", "'" },
		{ "′", "prime", "'" },	      { "–", "en dash", "- or --" },
		{ "—", "em dash", "--" },     { "−", "minus sign", "-" },
		{ "≤", "sign", "<=" },	      { "≥", "sign", ">=" },
		{ "≠", "sign", "<>" },
	};

	if (fl_unicode_space_length(token) > 0)
		return fl_fail(error, "a no-break or other Unicode space stands outside quotes: "
				      "replace it with an ordinary space");
	for (size_t i = 0; i < FL_COUNT(lookalikes); i++)
		if (starts_with(token, lookalikes[i].character))
			return fl_fail(error, "the %s %s is not SQL: replace it with %s",
				       lookalikes[i].name, lookalikes[i].character,
				       lookalikes[i].plain);
	return true;
}

bool fl_pasted_check(const struct fl_tokens *tokens, struct fl_error *error)
{
	for (size_t i = 0; i < tokens->count; i++) {
		const char *token = text_of(tokens, i);

		if ((unsigned char)*token >= 0x80 && !check_typography(token, error))
			return false;
		if (*token == '%' && i > 0 && strchr("=<>", token[-1]) &&
		    percent_placeholder_length(token) > 0)
			return fail_on_placeholder(token, percent_placeholder_length(token), error);
	}
	return true;
}

bool fl_pasted_is_log_line(const char *text)
{
	static const char *const marks[] = { "LOG: ",	 "STATEMENT: ", "ERROR: ",
					     "DETAIL: ", ",LOG,00000,", "statement: " };
	const size_t length = strcspn(text, "\n'");

	for (size_t i = 0; i < FL_COUNT(marks); i++)
		if (memmem(text, length, marks[i], strlen(marks[i])))
			return true;
	return false;
}

/* Fails with the cause if token `index` is something that SQL never has there. */
static bool check_stray_token(const struct fl_tokens *tokens, size_t index, struct fl_error *error)
{
	const char *token = text_of(tokens, index);
	const bool ends_cast = *token == ':' && fl_token_is_symbol(tokens, index - 1, ':');

	if (!ends_cast && placeholder_length(token) > 0)
		return fail_on_placeholder(token, placeholder_length(token), error);
	if (*token == '\\' && name_length(token + 1) > 0)
		return fl_fail(error,
			       "\\%.*s is a command of psql, not SQL, and is not carried out: "
			       "give the statements themselves",
			       (int)name_length(token + 1), token + 1);
	if (*token == '`')
		return fl_fail(error, "PostgreSQL has no backquotes: put a name in double quotes");
	if (*token == '\033')
		return fl_fail(error, "the text holds a terminal's colour codes: remove them");
	return true;
}

bool fl_pasted_explain(const struct fl_tokens *tokens, size_t at, struct fl_error *error)
{
	if (fl_pasted_is_log_line(text_of(tokens, 0))) {
		fl_error_set(error, "this is a line of a server's log: read the log with "
				    "ceb-capture, or keep only the statement");
		return true;
	}
	/* ? and ` are operators to the parser, which stumbles only over what follows them. */
	return !check_stray_token(tokens, at, error) || !check_stray_token(tokens, at - 1, error) ||
	       (fl_token_is_symbol(tokens, at - 2, '`') &&
		!check_stray_token(tokens, at - 2, error));
}
