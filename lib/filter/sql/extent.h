/* The stretch of source that an expression came from. The parser records only where things
 * start, so an expression's end is worked out from what follows it. */
#ifndef FL_SQL_EXTENT_H
#define FL_SQL_EXTENT_H

#include "filter/sql/tree.h"

/* Tokens `first` up to but not including `end`. */
struct fl_extent {
	size_t first, end;
};

/* The extent of `node`, without parentheses around it, given that only such parentheses lie between
 * it and token `end`. */
struct fl_extent fl_extent_before(const struct fl_tokens *tokens, const struct fl_node *node,
				  size_t end);

/* The extent of an item in a list that is separated by single tokens (AND, OR, a comma), and whose
 * last item comes before token `end`. */
struct fl_extent fl_extent_of_item(const struct fl_tokens *tokens, const struct fl_node *item,
				   size_t end);

/* The extent of the whole condition after a WHERE or an ON. */
struct fl_extent fl_extent_of_condition(const struct fl_tokens *tokens, const struct fl_node *node);

/* The extent's text, with each run of white space and comments as one space; NULL without memory.
 */
char *fl_extent_text(struct fl_arena *arena, const struct fl_tokens *tokens,
		     struct fl_extent extent, bool parenthesise);

#endif
