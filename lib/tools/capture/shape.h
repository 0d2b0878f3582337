/* The shape of a statement: what is left of it without its constants, comments, layout and letter
 * case. Statements of one shape make a template. These two have the same:
 *
 *	SELECT * FROM t WHERE id IN (1, -2, 3) AND name = 'x'
 *	select * from T where id in ($1) and name = $2
 */
#ifndef FL_CAPTURE_SHAPE_H
#define FL_CAPTURE_SHAPE_H

#include <stdint.h>

#include "tools/capture/cursor.h"

struct fl_shape {
	uint64_t hash;
	const char *text; /* the statement, from its first token to its last */
	size_t length;
	size_t parameter_count; /* the highest n of a $n */
	bool is_query;		/* by its first word; only the parser can tell that it just reads */
	bool unfinished;	/* it ends inside a quote or a comment */
};

/* Reads the next statement, up to a semicolon or the end of the text. False if there is none. */
bool fl_shape_next(struct fl_cursor *cursor, struct fl_shape *shape);

#endif
