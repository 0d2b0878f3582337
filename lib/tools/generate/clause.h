/* Finding one's way in the tokens of SQL that is not yet a valid statement, or that must be changed
 * without being rewritten. An index may lie past the end, as 0 - 1 does. */
#ifndef FL_GENERATE_CLAUSE_H
#define FL_GENERATE_CLAUSE_H

#include "filter/sql/token.h"

/* Whether `length` bytes of `text` are, in either letter case, one of the space-separated `words`.
 */
bool fl_is_one_of(const char *text, size_t length, const char *words);
bool fl_token_is_one_of(const struct fl_tokens *tokens, size_t index, const char *words);

/* Whether the token could name a table or a column of a predicate. */
bool fl_token_is_name(const struct fl_tokens *tokens, size_t index);

/* The offset just past a token, which must exist. */
size_t fl_token_end(const struct fl_tokens *tokens, size_t index);

/* The first token from `index` on that is one of `words` and lies in no further brackets, or else
 * the number of tokens. */
size_t fl_find_clause(const struct fl_tokens *tokens, size_t index, const char *words);

#endif
