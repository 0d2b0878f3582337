/* Where SQL's tokens begin and end. PostgreSQL's parser decides what a text means; tokens serve
 * to cut a file into statements, to cut a predicate out of a statement, and to measure nesting
 * before the parser recurses into it.
 *
 * libpg_query has a scanner, a splitter and a deparser. tests/bench/71-sql-reader.sh shows the
 * first and last to be several times slower than these tokens. Its splitter needs the whole file at
 * once, and gives up on all of it at one unclosed quote. */
#ifndef FL_SQL_TOKEN_H
#define FL_SQL_TOKEN_H

#include <stdint.h>

#include "core/base/arena.h"

enum { FL_SQL_MAX_BYTES = 4 << 20, FL_SQL_MAX_DEPTH = 1000 };

enum fl_token_kind {
	FL_TOKEN_SPACE, /* white space or a comment */
	FL_TOKEN_WORD,
	FL_TOKEN_QUOTED, /* a string or a quoted name */
	FL_TOKEN_NUMBER,
	FL_TOKEN_SYMBOL,     /* any other single character, or a Unicode space */
	FL_TOKEN_UNFINISHED, /* a quote or a comment that runs to the end of the text */
};

/* The length of the token that starts `text`, which ends in a NUL and is not empty. */
size_t fl_token_scan(const char *text, enum fl_token_kind *kind);

/* The length in bytes of the no-break, wide or zero-width space that starts `text`, or 0. */
size_t fl_unicode_space_length(const char *text);

struct fl_token {
	uint32_t start, length;
	uint32_t partner; /* a bracket's other half; for any other token, its own index */
	enum fl_token_kind kind;
	const char *replacement; /* if set, written in place of the token */
	const char *qualifier;	 /* the alias that `replacement` puts before a bare column */
};

/* A text's tokens, without white space and comments. */
struct fl_tokens {
	const char *text;
	struct fl_token *items;
	size_t count;
};

/* Refuses a text past FL_SQL_MAX_BYTES, or whose tree could be deeper than FL_SQL_MAX_DEPTH. */
bool fl_tokens_read(struct fl_arena *arena, const char *text, struct fl_tokens *tokens,
		    struct fl_error *error);

/* Whether there is a token `index` and it is `symbol`. */
bool fl_token_is_symbol(const struct fl_tokens *tokens, size_t index, char symbol);

/* Whether there is a token `index` and it is the lower-case `keyword`, not a name after a dot. */
bool fl_token_is_keyword(const struct fl_tokens *tokens, size_t index, const char *keyword);

/* The index of the token that holds byte `offset`. */
size_t fl_token_at(const struct fl_tokens *tokens, size_t offset);

#endif
