#include "filter/record/scan.h"

#include <string.h>

#include "core/base/text.h"

struct scan {
	const char *at, *end;
	bool spaced, beyond_ascii;
	const char *problem;
};

static bool refuse(struct scan *scan, const char *problem)
{
	scan->problem = problem;
	return false;
}

static bool is_space(char byte)
{
	return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

static bool is_digit(char byte)
{
	return byte >= '0' && byte <= '9';
}

static void skip_space(struct scan *scan)
{
	for (; is_space(*scan->at); scan->at++)
		scan->spaced = true;
}

static bool accept(struct scan *scan, char byte)
{
	if (*scan->at != byte)
		return false;
	scan->at++;
	return true;
}

static bool scan_escape(struct scan *scan)
{
	const char kind = *++scan->at;

	if (kind == 'u' && strspn(scan->at + 1, "0123456789abcdefABCDEF") >= 4)
		return true;
	return (kind && strchr("\"\\/bfnrt", kind)) || refuse(scan, "a valid escape");
}

static bool scan_string(struct scan *scan)
{
	if (!accept(scan, '"'))
		return refuse(scan, "a name in double quotes");
	for (;; scan->at++) {
		const char *at = scan->at;

		while ((signed char)*at >= ' ' && *at != '"' && *at != '\\')
			at++;
		scan->at = at;
		if (accept(scan, '"'))
			return true;
		if ((unsigned char)*at < ' ')
			return refuse(scan, "a closing quote");
		if (*at != '\\')
			scan->beyond_ascii = true;
		else if (!scan_escape(scan))
			return false;
	}
}

static bool scan_digits(struct scan *scan)
{
	const char *at = scan->at;

	if (!is_digit(*at))
		return refuse(scan, "a digit");
	while (is_digit(*at))
		at++;
	scan->at = at;
	return true;
}

static bool scan_number(struct scan *scan)
{
	accept(scan, '-');
	if (!accept(scan, '0') && !scan_digits(scan))
		return false;
	if (accept(scan, '.') && !scan_digits(scan))
		return false;
	if (!accept(scan, 'e') && !accept(scan, 'E'))
		return true;
	if (!accept(scan, '+'))
		accept(scan, '-');
	return scan_digits(scan);
}

static bool scan_word(struct scan *scan)
{
	static const char *const words[] = { "null", "true", "false" };

	for (size_t i = 0; i < FL_COUNT(words); i++) {
		if (strncmp(scan->at, words[i], strlen(words[i])) == 0) {
			scan->at += strlen(words[i]);
			return true;
		}
	}
	if (strncmp(scan->at, "NaN", 3) == 0 || strncmp(scan->at, "Infinity", 8) == 0)
		return refuse(scan, "null, since JSON has no NaN or Infinity");
	return refuse(scan, "a value");
}

static bool scan_value(struct scan *scan, int depth);

static bool scan_members(struct scan *scan, int depth)
{
	const bool object = *scan->at++ == '{';
	const char close = object ? '}' : ']';

	if (depth > FL_MAX_NESTING)
		return false;
	skip_space(scan);
	if (accept(scan, close))
		return true;
	do {
		if (object) {
			skip_space(scan);
			if (!scan_string(scan))
				return false;
			skip_space(scan);
			if (!accept(scan, ':'))
				return refuse(scan, "':'");
		}
		if (!scan_value(scan, depth))
			return false;
		skip_space(scan);
	} while (accept(scan, ','));
	return accept(scan, close) || refuse(scan, object ? "',' or '}'" : "',' or ']'");
}

static bool scan_value(struct scan *scan, int depth)
{
	skip_space(scan);
	if (*scan->at == '"')
		return scan_string(scan);
	if (is_digit(*scan->at) || *scan->at == '-')
		return scan_number(scan);
	if (*scan->at == '{' || *scan->at == '[')
		return scan_members(scan, depth + 1);
	return scan_word(scan);
}

static const char *skip_string(const char *text)
{
	for (text++; *text != '"'; text++)
		text += *text == '\\';
	return text + 1;
}

static size_t compact(char *text)
{
	size_t kept = 0;

	for (const char *at = text; *at;) {
		const size_t length = *at == '"' ? (size_t)(skip_string(at) - at) : 1;

		if (!is_space(*at)) {
			memmove(text + kept, at, length);
			kept += length;
		}
		at += length;
	}
	text[kept] = '\0';
	return kept;
}

bool fl_scan_check(char *text, size_t *length, struct fl_error *error)
{
	struct scan scan = { .at = text, .end = text + *length };
	bool ok = scan_value(&scan, 0);

	if (ok) {
		skip_space(&scan);
		ok = scan.at == scan.end || refuse(&scan, "nothing more");
	}
	if ((!ok || scan.beyond_ascii) && !fl_text_check(text, *length, NULL, error))
		return false;
	if (!ok && !scan.problem)
		return fl_fail(error, "JSON is nested past the limit of %d levels", FL_MAX_NESTING);
	if (!ok && scan.at == scan.end)
		return fl_fail(error, "not valid JSON: it stops short after %zu bytes (cut off?)",
			       *length);
	if (!ok)
		return fl_fail(error, "not valid JSON: expected %s at byte %td", scan.problem,
			       scan.at - text + 1);
	if (scan.spaced)
		*length = compact(text);
	return true;
}

const char *fl_scan_skip(const char *text)
{
	if (*text == '"')
		return skip_string(text);
	if (*text != '{' && *text != '[')
		return text + strcspn(text, ",]}");
	for (size_t depth = 0;;) {
		if (*text == '"') {
			text = skip_string(text);
		} else {
			depth += *text == '{' || *text == '[' ? 1 : SIZE_MAX;
			text++;
		}
		if (depth == 0)
			return text;
		if (*text == ',')
			text++;
		if (*text != '"')
			text += strcspn(text, "\"[]{}");
	}
}
