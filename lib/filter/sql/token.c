#include "filter/sql/token.h"

#include <string.h>
#include <strings.h>

static bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

static bool is_letter(char character)
{
	return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
	       character == '_' || (unsigned char)character >= 0x80;
}

static bool is_space(char character)
{
	return character == ' ' || character == '\t' || character == '\n' || character == '\r' ||
	       character == '\f';
}

size_t fl_unicode_space_length(const char *text)
{
	static const char *const spaces[] = {
		"\u00a0", "\u2000", "\u2001", "\u2002", "\u2003", "\u2004", "\u2005",
		"\u2006", "\u2007", "\u2008", "\u2009", "\u200a", "\u200b", "\u2028",
		"\u2029", "\u202f", "\u205f", "\u2060", "\u3000", "\ufeff",
	};

	for (size_t i = 0; (unsigned char)*text >= 0xc2 && i < FL_COUNT(spaces); i++)
		if (*text == *spaces[i] && strncmp(text, spaces[i], strlen(spaces[i])) == 0)
			return strlen(spaces[i]);
	return 0;
}

static bool continues_word(const char *at)
{
	if ((unsigned char)*at >= 0x80)
		return fl_unicode_space_length(at) == 0;
	return is_letter(*at) || is_digit(*at) || *at == '$';
}

/* Each skip_ function returns the end of what starts at `at`, or NULL if the text ends first. */
static const char *skip_block_comment(const char *at)
{
	size_t depth = 0;

	while (*at) {
		if (at[0] == '/' && at[1] == '*') {
			depth++;
			at += 2;
		} else if (at[0] == '*' && at[1] == '/') {
			at += 2;
			if (--depth == 0)
				return at;
		} else {
			at++;
		}
	}
	return NULL;
}

/* A string goes on in a later one if only white space with a newline separates them. Returns the
 * opening quote of that later part, or NULL. */
static const char *find_continuation(const char *at)
{
	bool newline = false;

	while (is_space(*at) || (at[0] == '-' && at[1] == '-')) {
		newline |= *at == '\n' || *at == '\r';
		at += *at == '-' ? strcspn(at, "\n\r") : 1;
	}
	return newline && *at == '\'' ? at : NULL;
}

static const char *skip_quoted(const char *at, bool backslash_escapes)
{
	char quote = *at;

	for (at++; *at; at++) {
		if (*at == '\\' && backslash_escapes && at[1]) {
			at++;
		} else if (*at == quote) {
			const char *more = at + 1;

			if (*more != quote)
				more = quote == '\'' ? find_continuation(more) : NULL;
			if (!more)
				return at + 1;
			at = more;
		}
	}
	return NULL;
}

/* The length of the $tag$ at `at`, or 0. */
static size_t dollar_tag_length(const char *at)
{
	size_t length = 1;

	while (is_letter(at[length]) || (length > 1 && is_digit(at[length])))
		length++;
	return at[length] == '$' ? length + 1 : 0;
}

static const char *skip_dollar_quoted(const char *tag)
{
	size_t length = dollar_tag_length(tag);

	for (const char *at = strchr(tag + length, '$'); at; at = strchr(at + 1, '$'))
		if (strncmp(at, tag, length) == 0)
			return at + length;
	return NULL;
}

static const char *skip_number(const char *at)
{
	while (is_digit(*at) || *at == '.')
		at++;
	if (*at == 'e' || *at == 'E') {
		const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');

		while (is_digit(*exponent))
			at = ++exponent;
	}
	return at;
}

size_t fl_token_scan(const char *text, enum fl_token_kind *kind)
{
	const char *end = text + 1;

	*kind = FL_TOKEN_QUOTED;
	if (is_space(*text)) {
		*kind = FL_TOKEN_SPACE;
		while (is_space(*end))
			end++;
	} else if ((*text == 'e' || *text == 'E') && text[1] == '\'') {
		end = skip_quoted(text + 1, true);
	} else if (is_letter(*text) && !continues_word(text)) {
		*kind = FL_TOKEN_SYMBOL;
		end = text + fl_unicode_space_length(text);
	} else if (is_letter(*text)) {
		*kind = FL_TOKEN_WORD;
		while (continues_word(end))
			end++;
	} else if (is_digit(*text)) {
		*kind = FL_TOKEN_NUMBER;
		end = skip_number(text);
	} else if (*text == '\'' || *text == '"') {
		end = skip_quoted(text, false);
	} else if (*text == '$' && dollar_tag_length(text) > 0) {
		end = skip_dollar_quoted(text);
	} else if (text[0] == '-' && text[1] == '-') {
		*kind = FL_TOKEN_SPACE;
		end = text + strcspn(text, "\n\r");
	} else if (text[0] == '/' && text[1] == '*') {
		*kind = FL_TOKEN_SPACE;
		end = skip_block_comment(text);
	} else {
		*kind = FL_TOKEN_SYMBOL;
	}
	if (!end) {
		*kind = FL_TOKEN_UNFINISHED;
		return strlen(text);
	}
	return (size_t)(end - text);
}

bool fl_token_is_symbol(const struct fl_tokens *tokens, size_t index, char symbol)
{
	return index < tokens->count && tokens->items[index].kind == FL_TOKEN_SYMBOL &&
	       tokens->text[tokens->items[index].start] == symbol;
}

bool fl_token_is_keyword(const struct fl_tokens *tokens, size_t index, const char *keyword)
{
	if (index >= tokens->count)
		return false;

	const struct fl_token *token = &tokens->items[index];
	const char *word = tokens->text + token->start;

	return token->kind == FL_TOKEN_WORD && (*word | 0x20) == *keyword &&
	       token->length == strlen(keyword) && strncasecmp(word, keyword, token->length) == 0 &&
	       !fl_token_is_symbol(tokens, index - 1, '.');
}

size_t fl_token_at(const struct fl_tokens *tokens, size_t offset)
{
	size_t low = 0, high = tokens->count;

	while (high - low > 1) {
		size_t middle = low + (high - low) / 2;

		if (tokens->items[middle].start <= offset)
			low = middle;
		else
			high = middle;
	}
	return low;
}

/* An upper bound on the depth of the tree for the text between two brackets. Brackets are not
 * all: 1+1+1... and a chain of JOINs or UNIONs each grow a level a step, while a list does not. */
struct level {
	uint32_t opener;
	uint32_t chained; /* words that wrap all before them, or may open a level of their own */
	uint32_t run;	  /* tokens in the present list item */
	uint32_t inner;	  /* the deepest bracket in the present list item */
	uint32_t deepest; /* the deepest list item so far */
	bool in_between;  /* the next AND belongs to BETWEEN and ends no item */
};

static uint32_t larger(uint32_t left, uint32_t right)
{
	return left > right ? left : right;
}

static void count_token(struct level *level, const struct fl_tokens *tokens, size_t index)
{
	bool is_and = fl_token_is_keyword(tokens, index, "and");

	if (is_and && level->in_between) {
		level->in_between = false;
	} else if (is_and || fl_token_is_symbol(tokens, index, ',') ||
		   fl_token_is_keyword(tokens, index, "or") ||
		   fl_token_is_keyword(tokens, index, "when")) {
		level->run = level->inner = 0;
	} else if (fl_token_is_keyword(tokens, index, "join") ||
		   fl_token_is_keyword(tokens, index, "union") ||
		   fl_token_is_keyword(tokens, index, "intersect") ||
		   fl_token_is_keyword(tokens, index, "except") ||
		   fl_token_is_keyword(tokens, index, "case")) {
		level->chained++;
	} else {
		level->in_between |= fl_token_is_keyword(tokens, index, "between");
		level->run++;
	}
}

static bool pair_brackets(struct fl_tokens *tokens, struct fl_error *error)
{
	struct level levels[FL_SQL_MAX_DEPTH + 1];
	struct level *level = levels;

	*level = (struct level){ 0 };
	for (uint32_t i = 0; i < tokens->count; i++) {
		if (fl_token_is_symbol(tokens, i, '(') || fl_token_is_symbol(tokens, i, '[')) {
			*++level = (struct level){ .opener = i };
		} else if (level > levels && (fl_token_is_symbol(tokens, i, ')') ||
					      fl_token_is_symbol(tokens, i, ']'))) {
			uint32_t depth = level->chained + level->deepest + 1;

			tokens->items[i].partner = level->opener;
			tokens->items[level->opener].partner = i;
			level--;
			level->inner = larger(level->inner, depth);
		} else {
			count_token(level, tokens, i);
		}
		level->deepest = larger(level->deepest, level->run + level->inner);
		if ((size_t)(level - levels) + level->chained + level->deepest >= FL_SQL_MAX_DEPTH)
			return fl_fail(error, "the SQL is nested more than %d levels deep",
				       FL_SQL_MAX_DEPTH);
	}
	return true;
}

bool fl_tokens_read(struct fl_arena *arena, const char *text, struct fl_tokens *tokens,
		    struct fl_error *error)
{
	size_t size = strlen(text), capacity = 0;
	enum fl_token_kind kind;

	if (size > FL_SQL_MAX_BYTES)
		return fl_fail(error, "the SQL is longer than the limit of %d MiB",
			       FL_SQL_MAX_BYTES >> 20);
	for (size_t at = 0; at < size; capacity += kind != FL_TOKEN_SPACE)
		at += fl_token_scan(text + at, &kind);
	*tokens = (struct fl_tokens){ text, FL_ARENA_NEW(arena, struct fl_token, capacity), 0 };
	if (!tokens->items)
		return fl_fail_memory(error);
	for (uint32_t at = 0; at < size;) {
		uint32_t length = (uint32_t)fl_token_scan(text + at, &kind);

		if (kind != FL_TOKEN_SPACE) {
			tokens->items[tokens->count] =
				(struct fl_token){ .start = at,
						   .length = length,
						   .partner = (uint32_t)tokens->count,
						   .kind = kind };
			tokens->count++;
		}
		at += length;
	}
	return pair_brackets(tokens, error);
}
