#include "filter/record/reader.h"

#include <string.h>

bool fl_reader_open(struct fl_reader *reader, const char *path, struct fl_error *error)
{
	*reader = (struct fl_reader){ .line = 1 };
	return fl_text_open(&reader->text, path, error);
}

void fl_reader_close(struct fl_reader *reader)
{
	fl_text_close(&reader->text);
}

static const char *rest(const struct fl_reader *reader)
{
	return fl_buffer_text(&reader->text.window) + reader->text.position;
}

static size_t available(const struct fl_reader *reader)
{
	return reader->text.window.length - reader->text.position;
}

/* Sets `*byte` to the one at `offset` from the position, waiting for it; -1 past the end. */
static bool look(struct fl_reader *reader, size_t offset, int *byte, struct fl_error *error)
{
	if (offset > FL_MAX_TEXT_BYTES)
		return fl_fail(error, "a record is past the limit of %zu MiB",
			       FL_MAX_TEXT_BYTES >> 20);
	while (offset >= available(reader) && !reader->text.ended)
		if (!fl_text_fill(&reader->text, error))
			return false;
	*byte = offset < available(reader) ? (unsigned char)rest(reader)[offset] : -1;
	return true;
}

static bool is_space(int byte)
{
	return byte == ' ' || byte == '\t' || byte == '\n';
}

bool fl_reader_peek(struct fl_reader *reader, int *byte, struct fl_error *error)
{
	for (; look(reader, 0, byte, error); reader->text.position++) {
		/* Files joined with cat keep their byte-order marks. */
		if (strncmp(rest(reader), "\xef\xbb\xbf", 3) == 0)
			reader->text.position += 2;
		else if (!is_space(*byte))
			return true;
		reader->line += *byte == '\n';
	}
	return false;
}

/* Moves past the brackets and commas of an array of objects, and sets `*byte` as peeking does. */
static bool skip_separators(struct fl_reader *reader, int *byte, struct fl_error *error)
{
	for (; fl_reader_peek(reader, byte, error); reader->text.position++) {
		if (*byte == '[' && !reader->in_array) {
			int first = ' ';

			for (size_t offset = 1; is_space(first); offset++)
				if (!look(reader, offset, &first, error))
					return false;
			reader->in_array = first == '{' || first == ']';
			if (!reader->in_array)
				return true;
		} else if (*byte == ']' && reader->in_array) {
			reader->in_array = false;
		} else if (*byte != ',') {
			return true;
		}
	}
	return false;
}

struct framing {
	size_t length, depth, newlines;
	bool in_string, escaped;
};

/* Scans the text at hand up to a newline or the object's end; returns whether it met one. */
static bool scan_object(struct framing *framing, const char *text, size_t limit)
{
	struct framing state = *framing;
	bool met = false;

	for (; state.length < limit && !met; state.length++) {
		const char byte = text[state.length];

		if (byte == '\n') {
			*framing = state;
			return true;
		}
		if (state.escaped)
			state.escaped = false;
		else if (byte == '"')
			state.in_string = !state.in_string;
		else if (byte == '\\')
			state.escaped = state.in_string;
		else if (byte == '{')
			state.depth += !state.in_string;
		else if (byte == '}' && !state.in_string)
			met = --state.depth == 0;
	}
	*framing = state;
	return met;
}

/* An open object goes on past a newline, unless what follows looks like the next record. */
static bool goes_on(struct fl_reader *reader, const struct framing *framing, bool *result,
		    struct fl_error *error)
{
	int first = 0, second = 0;

	*result = false;
	if (framing->in_string)
		return true;
	if (!look(reader, framing->length + 1, &first, error) ||
	    (first == '{' && !look(reader, framing->length + 2, &second, error)))
		return false;
	*result = first != -1 &&
		  (first != '{' ||
		   (second != '"' && strchr("[,:", rest(reader)[framing->length - 1])));
	return true;
}

static bool frame_object(struct fl_reader *reader, struct framing *framing, struct fl_error *error)
{
	for (int byte = 0; look(reader, framing->length, &byte, error);) {
		bool more = byte != -1;

		if (more && scan_object(framing, rest(reader), available(reader))) {
			more = framing->depth > 0;
			if (more && !goes_on(reader, framing, &more, error))
				return false;
			framing->length += more;
			framing->newlines += more;
		}
		if (!more)
			return true;
	}
	return false;
}

bool fl_reader_next(struct fl_reader *reader, struct fl_buffer *piece, size_t *line,
		    struct fl_error *error)
{
	struct framing framing = { 0 };
	int byte = -1;
	bool found;

	fl_buffer_clear(piece);
	const bool ok = skip_separators(reader, &byte, error);
	*line = reader->line;
	if (!ok)
		return false;
	if (byte == -1)
		return !reader->in_array ||
		       fl_fail(error, "the array of records has no end (cut off?)");
	if (byte != '{') {
		reader->line++;
		return fl_text_line(&reader->text, piece, &found, error);
	}
	if (!frame_object(reader, &framing, error))
		return false;
	fl_buffer_add_bytes(piece, rest(reader), framing.length);
	reader->text.position += framing.length;
	reader->line += framing.newlines;
	return fl_buffer_check(piece, error);
}
