#include "core/base/text.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "core/base/utf8.h"

enum { READ_BYTES = 128 * 1024 };

bool fl_text_open(struct fl_text *text, const char *path, struct fl_error *error)
{
	*text = (struct fl_text){ .stop_descriptor = -1 };
	text->descriptor = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3)
						  : open(path, O_RDONLY | O_CLOEXEC);
	return text->descriptor >= 0 || fl_fail(error, "cannot be read: %s", strerror(errno));
}

void fl_text_close(struct fl_text *text)
{
	if (text->descriptor >= 0)
		close(text->descriptor);
	text->descriptor = -1;
	if (text->unit_bytes > 1)
		iconv_close(text->converter);
	text->unit_bytes = 0;
	fl_buffer_free(&text->window);
	fl_buffer_free(&text->undecoded);
}

static void drop_front(struct fl_buffer *buffer, size_t count)
{
	if (count == 0)
		return;
	memmove(buffer->text, buffer->text + count, buffer->length - count);
	fl_buffer_truncate(buffer, buffer->length - count);
}

static bool read_more(struct fl_text *text, struct fl_error *error)
{
	struct pollfd waits[] = { { text->descriptor, POLLIN, 0 },
				  { text->stop_descriptor, POLLIN, 0 } };
	struct fl_buffer *raw = &text->undecoded;
	ssize_t got;

	if (!fl_buffer_reserve(raw, READ_BYTES))
		return fl_fail_memory(error);
	do {
		got = poll(waits, FL_COUNT(waits), -1);
		if (got > 0 && waits[1].revents)
			return fl_fail(error, "reading was stopped");
		if (got > 0)
			got = read(text->descriptor, raw->text + raw->length, READ_BYTES);
	} while (got < 0 && (errno == EINTR || errno == EAGAIN));
	if (got < 0)
		return fl_fail(error, "cannot be read: %s", strerror(errno));
	raw->length += (size_t)got;
	raw->text[raw->length] = '\0';
	text->ended = got == 0;
	return true;
}

static bool starts_with(const struct fl_buffer *raw, const char *mark, size_t length)
{
	return raw->length >= length && memcmp(raw->text, mark, length) == 0;
}

/* The name of a UTF-16 or UTF-32 text's encoding, or NULL. Without a byte-order mark it shows by
 * its NULs, since all our formats begin in ASCII. */
static const char *wide_encoding(const struct fl_buffer *raw)
{
	const char *first = raw->text;

	if (starts_with(raw, "\xff\xfe\0\0", 4) || starts_with(raw, "\0\0\xfe\xff", 4))
		return "UTF-32";
	if (starts_with(raw, "\xff\xfe", 2) || starts_with(raw, "\xfe\xff", 2))
		return "UTF-16";
	if (raw->length >= 4 && !first[0] != !first[1] && !first[0] == !first[2] &&
	    !first[1] == !first[3])
		return first[0] ? "UTF-16LE" : "UTF-16BE";
	return NULL;
}

static bool detect_encoding(struct fl_text *text, struct fl_error *error)
{
	struct fl_buffer *raw = &text->undecoded;
	const char *encoding = wide_encoding(raw);

	if (starts_with(raw, "\x1f\x8b", 2) || starts_with(raw, "\x28\xb5\x2f\xfd", 4))
		return fl_fail(error, "the file is compressed: unpack it first");
	if (starts_with(raw, "\xef\xbb\xbf", 3))
		drop_front(raw, 3);
	if (encoding) {
		text->converter = iconv_open("UTF-8", encoding);
		if ((intptr_t)text->converter == -1)
			return fl_fail(error, "this system cannot read %s: save the file as UTF-8",
				       encoding);
	}
	text->unit_bytes = !encoding ? 1 : strcmp(encoding, "UTF-32") == 0 ? 4 : 2;
	return true;
}

/* Moves all whole characters to the window. A unit that is no character, such as a lone surrogate,
 * becomes a byte that fl_text_check() refuses, so that it spoils only its own line. */
static void convert(struct fl_text *text)
{
	char *from = text->undecoded.text;
	size_t left = text->undecoded.length;

	for (int stop = E2BIG; stop == E2BIG || stop == EILSEQ;) {
		char piece[4096], *to = piece;
		size_t room = sizeof(piece);

		stop = iconv(text->converter, &from, &left, &to, &room) == (size_t)-1 ? errno : 0;
		fl_buffer_add_bytes(&text->window, piece, sizeof(piece) - room);
		if (stop == EILSEQ) {
			assert(left >= text->unit_bytes);
			fl_buffer_add_char(&text->window, '\xff');
			from += text->unit_bytes;
			left -= text->unit_bytes;
		}
	}
	drop_front(&text->undecoded, text->undecoded.length - left);
}

static void unify_newlines(struct fl_text *text, size_t from)
{
	struct fl_buffer *window = &text->window;
	size_t kept = from;

	if (!text->after_return && !memchr(window->text + from, '\r', window->length - from))
		return;
	for (size_t at = from; at < window->length; at++) {
		const char byte = window->text[at];

		if (byte != '\n' || !text->after_return)
			window->text[kept++] = (char)(byte == '\r' ? '\n' : byte);
		text->after_return = byte == '\r';
	}
	fl_buffer_truncate(window, kept);
}

bool fl_text_fill(struct fl_text *text, struct fl_error *error)
{
	struct fl_buffer *raw = &text->undecoded;

	if (text->ended)
		return true;
	do {
		if (!read_more(text, error))
			return false;
	} while (text->unit_bytes == 0 && raw->length < 4 && !text->ended);
	if (text->unit_bytes == 0 && !detect_encoding(text, error))
		return false;
	drop_front(&text->window, text->position);
	text->position = 0;

	const size_t old_length = text->window.length;
	if (!fl_buffer_reserve(&text->window, raw->length))
		return fl_fail_memory(error);
	if (text->unit_bytes == 1) {
		fl_buffer_add_bytes(&text->window, raw->text, raw->length);
		fl_buffer_clear(raw);
	} else {
		convert(text);
	}
	/* Half a character at the very end spoils only the last line. */
	if (text->ended && raw->length > 0)
		fl_buffer_add_char(&text->window, '\xff');
	unify_newlines(text, old_length);
	return fl_buffer_check(&text->window, error);
}

bool fl_text_line(struct fl_text *text, struct fl_buffer *line, bool *found, struct fl_error *error)
{
	fl_buffer_clear(line);
	for (;;) {
		const char *start = fl_buffer_text(&text->window) + text->position;
		const size_t available = text->window.length - text->position;
		const char *end = memchr(start, '\n', available);
		const size_t length = end ? (size_t)(end - start) : available;

		if (line->length + length > FL_MAX_TEXT_BYTES)
			return fl_fail(error, "a line is past the limit of %zu MiB",
				       FL_MAX_TEXT_BYTES >> 20);
		fl_buffer_add_bytes(line, start, length);
		text->position += length + (end != NULL);
		if (end || text->ended) {
			*found = end || line->length > 0;
			return fl_buffer_check(line, error);
		}
		if (!fl_text_fill(text, error))
			return false;
	}
}

bool fl_text_check(const char *bytes, size_t length, size_t *lines, struct fl_error *error)
{
	const size_t valid = fl_utf8_valid_prefix(bytes, length);

	if (valid == length)
		return true;
	for (size_t at = 0; lines && at < valid; at++)
		*lines += bytes[at] == '\n';
	if (bytes[valid] == '\0')
		return fl_fail(error, "there is a NUL byte: this is not text");
	return fl_fail(error,
		       "byte 0x%02X is not UTF-8 (a legacy code page?): save the file as UTF-8",
		       (unsigned char)bytes[valid]);
}

bool fl_text_read(const char *path, struct fl_buffer *contents, struct fl_error *error)
{
	struct fl_text text;
	size_t line = 1;
	bool ok = fl_text_open(&text, path, error);

	while (ok && !text.ended)
		ok = fl_text_fill(&text, error) &&
		     (text.window.length <= FL_MAX_TEXT_BYTES ||
		      fl_fail(error, "the file is past the limit of %zu MiB",
			      FL_MAX_TEXT_BYTES >> 20));
	fl_buffer_free(contents);
	*contents = text.window;
	text.window = (struct fl_buffer){ 0 };
	fl_text_close(&text);
	if (!ok)
		return fl_fail_at(error, "%s", path);
	return fl_text_check(contents->text, contents->length, &line, error) ||
	       fl_fail_at(error, "%s:%zu", path, line);
}

bool fl_text_may_hold_password(const char *value)
{
	const char *colon = strchr(value, ':');

	return strcasestr(value, "password=") != NULL || strcasestr(value, "pwd=") != NULL ||
	       (colon != NULL && strchr(colon, '@') != NULL);
}
