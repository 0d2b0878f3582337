#include "core/base/buffer.h"

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/utf8.h"

bool fl_buffer_reserve(struct fl_buffer *buffer, size_t more)
{
	if (buffer->failed)
		return false;
	if (buffer->text && more < buffer->capacity - buffer->length)
		return true;
	size_t capacity = buffer->length + more + 64;
	if (capacity < 2 * buffer->capacity)
		capacity = 2 * buffer->capacity;
	char *text = more < SIZE_MAX / 4 ? realloc(buffer->text, capacity) : NULL;
	if (!text) {
		buffer->failed = true;
		return false;
	}
	text[buffer->length] = '\0';
	buffer->text = text;
	buffer->capacity = capacity;
	return true;
}

void fl_buffer_add_bytes(struct fl_buffer *buffer, const char *bytes, size_t length)
{
	if (!fl_buffer_reserve(buffer, length) || length == 0)
		return;
	memcpy(buffer->text + buffer->length, bytes, length);
	buffer->length += length;
	buffer->text[buffer->length] = '\0';
}

void fl_buffer_add(struct fl_buffer *buffer, const char *text)
{
	fl_buffer_add_bytes(buffer, text, strlen(text));
}

void fl_buffer_add_char(struct fl_buffer *buffer, char character)
{
	fl_buffer_add_bytes(buffer, &character, 1);
}

void fl_buffer_format(struct fl_buffer *buffer, const char *format, ...)
{
	size_t needed = 64;

	while (fl_buffer_reserve(buffer, needed)) {
		const size_t room = buffer->capacity - buffer->length;
		va_list arguments;

		va_start(arguments, format);
		const int length =
			vsnprintf(buffer->text + buffer->length, room, format, arguments);
		va_end(arguments);
		if (length >= 0 && (size_t)length < room) {
			buffer->length += (size_t)length;
			return;
		}
		buffer->text[buffer->length] = '\0';
		buffer->failed = length < 0;
		needed = (size_t)length;
	}
}

void fl_buffer_add_quoted(struct fl_buffer *buffer, const char *text, char quote)
{
	fl_buffer_add_char(buffer, quote);
	for (const char *next; (next = strchr(text, quote)); text = next + 1) {
		fl_buffer_add_bytes(buffer, text, (size_t)(next - text) + 1);
		fl_buffer_add_char(buffer, quote);
	}
	fl_buffer_add(buffer, text);
	fl_buffer_add_char(buffer, quote);
}

static void add_json_escape(struct fl_buffer *buffer, unsigned char byte)
{
	if (byte == '\n')
		fl_buffer_add(buffer, "\\n");
	else if (byte == '\t')
		fl_buffer_add(buffer, "\\t");
	else if (byte == '"' || byte == '\\')
		fl_buffer_add(buffer, byte == '"' ? "\\\"" : "\\\\");
	else
		fl_buffer_format(buffer, "\\u%04x", byte < 0x80 ? byte : 0xfffdU);
}

void fl_buffer_add_json_bytes(struct fl_buffer *buffer, const char *bytes, size_t length)
{
	size_t start = 0;

	fl_buffer_add_char(buffer, '"');
	for (size_t at = 0; at < length;) {
		const unsigned char byte = (unsigned char)bytes[at];
		const size_t plain = byte >= 0x80 ? fl_utf8_length(bytes + at, length - at)
						  : byte >= ' ' && byte != '"' && byte != '\\';
		if (plain > 0) {
			at += plain;
			continue;
		}
		fl_buffer_add_bytes(buffer, bytes + start, at - start);
		add_json_escape(buffer, byte);
		start = ++at;
	}
	fl_buffer_add_bytes(buffer, bytes + start, length - start);
	fl_buffer_add_char(buffer, '"');
}

void fl_buffer_add_json_string(struct fl_buffer *buffer, const char *text)
{
	fl_buffer_add_json_bytes(buffer, text, strlen(text));
}

static void add_integer(struct fl_buffer *buffer, int64_t value)
{
	char digits[24];
	size_t at = sizeof(digits);
	uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;

	do
		digits[--at] = (char)('0' + rest % 10);
	while ((rest /= 10) > 0);
	if (value < 0)
		digits[--at] = '-';
	fl_buffer_add_bytes(buffer, digits + at, sizeof(digits) - at);
}

void fl_buffer_add_number(struct fl_buffer *buffer, long double value)
{
	const double rounded = (double)value;
	char text[40];

	if (!isfinite(rounded)) {
		fl_buffer_add(buffer, "null");
		return;
	}
	if (fabsl(value) < 0x1p63L && (long double)(int64_t)value == value) {
		add_integer(buffer, (int64_t)value);
		return;
	}
	snprintf(text, sizeof(text), "%.15g", rounded);
	if (strtod(text, NULL) != rounded)
		snprintf(text, sizeof(text), "%.17g", rounded);
	fl_buffer_add(buffer, text);
}

void fl_buffer_add_dot_string(struct fl_buffer *buffer, const char *text)
{
	fl_buffer_add_char(buffer, '"');
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fl_buffer_add(buffer, *text == '"' ? "\\\"" : "\\\\");
		else if (*text == '&') /* Graphviz reads entities in plain labels too. */
			fl_buffer_add(buffer, "&amp;");
		else if ((unsigned char)*text < ' ')
			fl_buffer_add(buffer, *text == '\n' ? "\\n" : " ");
		else
			fl_buffer_add_char(buffer, *text);
	}
	fl_buffer_add_char(buffer, '"');
}

const char *fl_buffer_text(const struct fl_buffer *buffer)
{
	return buffer->text ? buffer->text : "";
}

bool fl_buffer_check(const struct fl_buffer *buffer, struct fl_error *error)
{
	return !buffer->failed || fl_fail_memory(error);
}

void fl_buffer_truncate(struct fl_buffer *buffer, size_t length)
{
	if (length >= buffer->length)
		return;
	buffer->length = length;
	buffer->text[length] = '\0';
}

void fl_buffer_clear(struct fl_buffer *buffer)
{
	fl_buffer_truncate(buffer, 0);
	buffer->failed = false;
}

void fl_buffer_free(struct fl_buffer *buffer)
{
	free(buffer->text);
	*buffer = (struct fl_buffer){ 0 };
}
