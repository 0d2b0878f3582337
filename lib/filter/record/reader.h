/* Cuts a file into the texts of its JSON objects: one a line, pretty-printed, or in one array. A
 * line that is no whole object comes out as a piece of its own, and spoils no other. */
#ifndef FL_RECORD_READER_H
#define FL_RECORD_READER_H

#include "core/base/text.h"

struct fl_reader {
	struct fl_text text;
	size_t line; /* of `text.position` */
	bool in_array;
};

bool fl_reader_open(struct fl_reader *reader, const char *path, struct fl_error *error);
void fl_reader_close(struct fl_reader *reader);

/* Moves past white space and sets `*byte` to what follows, or to -1 at the end. It lets a caller
 * that reads other formats too tell which this is, and go on with `reader->text`. */
bool fl_reader_peek(struct fl_reader *reader, int *byte, struct fl_error *error);

/* Replaces `piece` with the next piece, which starts on `*line`; it is empty at the end. */
bool fl_reader_next(struct fl_reader *reader, struct fl_buffer *piece, size_t *line,
		    struct fl_error *error);

#endif
