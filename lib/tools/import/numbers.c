#include "tools/import/numbers.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* Enough for the largest double written out in full. */
enum { MAX_NUMBER_BYTES = 512 };

static const char DIGITS[] = "0123456789";

/* The length of the thousands separator at `text`, or 0. */
static size_t separator_length(const char *text, enum fl_decimal_mark mark)
{
	static const char *const separators[] = { " ", "'", "’", "\u00a0", "\u202f", "\u2009" };

	for (size_t i = 0; i < sizeof(separators) / sizeof(*separators); i++)
		if (strncmp(text, separators[i], strlen(separators[i])) == 0)
			return strlen(separators[i]);
	return *text == (mark == FL_DECIMAL_POINT ? ',' : '.');
}

/* Copies the digits before the decimal mark to `*plain`, and moves both cursors past them. Fails on
 * groups that are not thousands, as in 12.5 or 0.250. India's 12,50,000 passes. */
static bool copy_whole_part(const char **text, enum fl_decimal_mark mark, char **plain)
{
	const char *first = *text;
	size_t digits = strspn(first, DIGITS);

	for (bool may_go_on = digits >= 1 && digits <= 3 && *first != '0';; may_go_on = true) {
		*plain = mempcpy(*plain, *text, digits);
		*text += digits;

		const size_t separator = separator_length(*text, mark);
		const bool is_comma = **text == ',';

		if (separator == 0)
			return true;
		*text += separator;
		digits = strspn(*text, DIGITS);
		if (!may_go_on || (digits != 3 && !(digits == 2 && is_comma && (*text)[2] == ',')))
			return false;
	}
}

bool fl_number_read(const char *text, enum fl_decimal_mark mark, long double *value)
{
	char plain[MAX_NUMBER_BYTES], *to = plain, *end;

	assert(mark != FL_DECIMAL_UNKNOWN);
	if (strlen(text) >= sizeof(plain))
		return false;
	if (*text == '-' || *text == '+')
		*to++ = *text++;
	if (!copy_whole_part(&text, mark, &to))
		return false;
	if (*text == (mark == FL_DECIMAL_POINT ? '.' : ',')) {
		*to++ = '.';
		text++;
	}
	if (text[strspn(text, "0123456789+-eE")])
		return false;
	memcpy(to, text, strlen(text) + 1);
	*value = strtold(plain, &end);
	return end > plain && !*end;
}

bool fl_is_number(const char *text)
{
	long double value;

	return fl_number_read(text, FL_DECIMAL_POINT, &value) ||
	       fl_number_read(text, FL_DECIMAL_COMMA, &value);
}

void fl_mark_evidence_add(struct fl_mark_evidence *evidence, const char *text, size_t line)
{
	long double value;

	if (!strpbrk(text, ".,"))
		return;

	const bool by_point = fl_number_read(text, FL_DECIMAL_POINT, &value);
	const bool by_comma = fl_number_read(text, FL_DECIMAL_COMMA, &value);
	size_t *first = &evidence->lines[by_point ? FL_DECIMAL_POINT : FL_DECIMAL_COMMA];

	if (by_point != by_comma && *first == 0)
		*first = line;
}

enum fl_decimal_mark fl_mark_evidence_verdict(const struct fl_mark_evidence *evidence)
{
	const bool point = evidence->lines[FL_DECIMAL_POINT] > 0;
	const bool comma = evidence->lines[FL_DECIMAL_COMMA] > 0;

	return point == comma ? FL_DECIMAL_UNKNOWN : point ? FL_DECIMAL_POINT : FL_DECIMAL_COMMA;
}
