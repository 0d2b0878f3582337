/* Steps through the tokens of SQL text without parsing it. A log repeats a few queries millions of
 * times, and the parser is too slow to see each of them. */
#ifndef FL_CAPTURE_CURSOR_H
#define FL_CAPTURE_CURSOR_H

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "filter/sql/token.h"

/* To start, set `token` to the text and zero the rest. */
struct fl_cursor {
	const char *token; /* at the end, the text's NUL */
	size_t length;
	enum fl_token_kind kind;
};

/* Moves to the next token that is no space or comment; "$1" is one symbol. False at the end. */
static inline bool fl_cursor_next(struct fl_cursor *cursor)
{
	do {
		cursor->token += cursor->length;
		cursor->length = 0;
		cursor->kind = FL_TOKEN_SPACE;
		if (*cursor->token == '\0')
			return false;
		cursor->length = fl_token_scan(cursor->token, &cursor->kind);
	} while (cursor->kind == FL_TOKEN_SPACE);
	if (cursor->kind == FL_TOKEN_SYMBOL && *cursor->token == '$')
		cursor->length = 1 + strspn(cursor->token + 1, "0123456789");
	return true;
}

static inline bool fl_cursor_is_symbol(const struct fl_cursor *cursor, char symbol)
{
	return cursor->kind == FL_TOKEN_SYMBOL && *cursor->token == symbol;
}

static inline bool fl_cursor_is_word(const struct fl_cursor *cursor, const char *word)
{
	return cursor->kind == FL_TOKEN_WORD && cursor->length == strlen(word) &&
	       strncasecmp(cursor->token, word, cursor->length) == 0;
}

/* The n of "$n", or 0 for any other token. */
static inline size_t fl_cursor_parameter(const struct fl_cursor *cursor)
{
	return fl_cursor_is_symbol(cursor, '$') && cursor->length > 1
		       ? strtoul(cursor->token + 1, NULL, 10)
		       : 0;
}

#endif
