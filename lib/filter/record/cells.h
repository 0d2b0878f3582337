/* A row of named values, from a line of CSV or from a JSON object. */
#ifndef FL_RECORD_CELLS_H
#define FL_RECORD_CELLS_H

#include "core/base/arena.h"
#include "core/base/buffer.h"

enum { FL_MAX_CELLS = 1000 };

struct fl_cells {
	const char **texts;
	size_t count;
};

/* Cuts `line` at each `separator` outside double quotes, and trims the cells. Fails if a quote is
 * left open or has text after it. The cells live in `arena`. */
bool fl_cells_from_csv(struct fl_arena *arena, const char *line, char separator,
		       struct fl_cells *cells, struct fl_error *error);

/* Reads the fields of a JSON object, then those of its "cards". A string is decoded, an array of
 * strings becomes a sub-plan's name, and anything else stays JSON. */
bool fl_cells_from_json(struct fl_arena *arena, const struct fl_buffer *object,
			struct fl_cells *names, struct fl_cells *cells, struct fl_error *error);

#endif
