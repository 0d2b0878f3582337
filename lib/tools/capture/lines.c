#include "tools/capture/lines.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

enum { READ_BYTES = 256 * 1024, MAX_UTF8_BYTES = 4 };

static void drop_front(struct fl_buffer *buffer, size_t count)
{
	if (count == 0)
		return;
	memmove(buffer->text, buffer->text + count, buffer->length - count);
	fl_buffer_truncate(buffer, buffer->length - count);
}

/* Appends the next block of the file, unpacked, to `bytes`. */
static bool read_block(struct fl_log_lines *lines, struct fl_buffer *bytes, struct fl_error *error)
{
	int status = Z_OK;

	if (!fl_buffer_reserve(bytes, READ_BYTES))
		return fl_fail_memory(error);

	const int got = gzread(lines->file, bytes->text + bytes->length, READ_BYTES);

	gzerror(lines->file, &status);
	if (status == Z_ERRNO)
		return fl_fail(error, "cannot be read: %s", strerror(errno));
	if (got < 0)
		return fl_fail(error, "the gzip data is damaged");
	bytes->length += (size_t)got;
	bytes->text[bytes->length] = '\0';
	lines->bytes_read += (size_t)got;
	lines->ended = got < READ_BYTES;
	lines->truncated_archive = status == Z_BUF_ERROR;
	return true;
}

/* Moves `undecoded` to `window` as UTF-8, but for a character that the block cut in two. A byte
 * that is no character becomes 0xFF, which spoils only the statement that holds it. */
static bool decode(struct fl_log_lines *lines, struct fl_error *error)
{
	struct fl_buffer *window = &lines->window;
	char *in = lines->undecoded.text;
	size_t in_left = lines->undecoded.length, out_left = MAX_UTF8_BYTES * in_left;

	if (!fl_buffer_reserve(window, out_left))
		return fl_fail_memory(error);

	char *out = window->text + window->length;

	while (iconv(lines->decoder, &in, &in_left, &out, &out_left) == (size_t)-1 &&
	       errno == EILSEQ && out_left > 0) {
		*out++ = '\xff';
		out_left--;
		in++;
		in_left--;
	}
	*out = '\0';
	window->length = (size_t)(out - window->text);
	drop_front(&lines->undecoded, lines->undecoded.length - in_left);
	return true;
}

static bool fill(struct fl_log_lines *lines, struct fl_error *error)
{
	drop_front(&lines->window, lines->position);
	lines->position = 0;
	if (!lines->decodes)
		return read_block(lines, &lines->window, error);
	return read_block(lines, &lines->undecoded, error) && decode(lines, error);
}

static bool starts_with(const struct fl_buffer *bytes, const char *mark)
{
	return strncmp(bytes->text, mark, strlen(mark)) == 0;
}

static bool refuse_other_archives(const struct fl_buffer *start, struct fl_error *error)
{
	static const struct {
		const char *mark, *unpacker;
	} archives[] = { { "\x28\xb5\x2f\xfd", "zstdcat" },
			 { "\xfd\x37zXZ", "xzcat" },
			 { "BZh", "bzcat" },
			 { "\x04\x22\x4d\x18", "lz4cat" },
			 { "PK\x03\x04", "unzip -p" } };

	for (size_t i = 0; i < FL_COUNT(archives); i++)
		if (starts_with(start, archives[i].mark))
			return fl_fail(error,
				       "only gzip is unpacked here: pipe this file in with %s",
				       archives[i].unpacker);
	return true;
}

/* Looks at the first block, which is in `window`. */
static bool choose_decoder(struct fl_log_lines *lines, const char *encoding, struct fl_error *error)
{
	struct fl_buffer *start = &lines->window;
	const char *byte = start->text;

	if (starts_with(start, "\xef\xbb\xbf")) {
		lines->position = 3;
		return true;
	}
	if (starts_with(start, "\xff\xfe") || starts_with(start, "\xfe\xff"))
		encoding = "UTF-16";
	else if (start->length >= 4 && !byte[0] != !byte[1] && !byte[0] == !byte[2] &&
		 !byte[1] == !byte[3])
		encoding = byte[0] ? "UTF-16LE" : "UTF-16BE";
	if (!encoding)
		return true;
	lines->decoder = iconv_open("UTF-8", encoding);
	lines->decodes = (intptr_t)lines->decoder != -1;
	if (!lines->decodes)
		return fl_fail(error, "the encoding \"%s\" is unknown: iconv --list has the names",
			       encoding);
	lines->undecoded = *start;
	*start = (struct fl_buffer){ 0 };
	return decode(lines, error);
}

/* If some lines end in a bare LF, a CR before another is a client's. */
static bool has_only_crlf(const struct fl_buffer *block)
{
	for (size_t i = 1; i < block->length; i++)
		if (block->text[i] == '\n' && block->text[i - 1] != '\r')
			return false;
	return true;
}

bool fl_log_lines_open(struct fl_log_lines *lines, int descriptor, const char *encoding,
		       struct fl_error *error)
{
	*lines = (struct fl_log_lines){ .file = gzdopen(descriptor, "rb") };
	if (!lines->file) {
		close(descriptor);
		return fl_fail_memory(error);
	}
	gzbuffer(lines->file, READ_BYTES / 4);
	if (!read_block(lines, &lines->window, error) ||
	    !refuse_other_archives(&lines->window, error) ||
	    !choose_decoder(lines, encoding, error))
		return false;

	lines->crlf = has_only_crlf(&lines->window);
	return true;
}

bool fl_log_lines_next(struct fl_log_lines *lines, struct fl_error *error)
{
	struct fl_buffer *window = &lines->window;
	struct fl_log_line line = { .number = lines->line.number + 1 };
	char *newline = NULL;

	if (lines->held) {
		lines->held = false;
		return true;
	}
	for (;;) {
		newline = memchr(window->text + lines->position + line.length, '\n',
				 window->length - lines->position - line.length);
		if (newline || lines->ended)
			break;
		if (window->length - lines->position > FL_LOG_MAX_BYTES) {
			fl_buffer_truncate(window, lines->position + FL_LOG_MAX_BYTES);
			line.too_long = true;
		}
		line.length = window->length - lines->position;
		if (!fill(lines, error))
			return false;
	}

	char *start = window->text + lines->position;
	char *end = newline ? newline : window->text + window->length;

	lines->position = (size_t)(end - window->text) + (newline != NULL);
	/* logrotate's copytruncate can leave a hole of NULs before a line. */
	while (start < end && *start == '\0')
		start++;
	if (lines->crlf && end > start && end[-1] == '\r')
		end--;
	*end = '\0';
	line.length = (size_t)(end - start);
	line.text = newline || line.length > 0 ? start : NULL;
	line.cut = !newline;
	lines->line = line;
	return true;
}

void fl_log_lines_hold(struct fl_log_lines *lines)
{
	lines->held = true;
}

void fl_log_lines_close(struct fl_log_lines *lines)
{
	if (lines->file)
		gzclose(lines->file);
	if (lines->decodes)
		iconv_close(lines->decoder);
	fl_buffer_free(&lines->undecoded);
	fl_buffer_free(&lines->window);
}
