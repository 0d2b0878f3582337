/* Numbers as spreadsheets write them: 1234.5, 1,234.5, 1234,5, 1.234,5 or 1 234,5.
 *
 * Most spellings make sense with only one decimal mark, and so tell which the file uses. A few,
 * such as 5.549 and 98,765, make sense with both, and can be read only once the mark is known. */
#ifndef FL_IMPORT_NUMBERS_H
#define FL_IMPORT_NUMBERS_H

#include <stdbool.h>
#include <stddef.h>

enum fl_decimal_mark { FL_DECIMAL_POINT, FL_DECIMAL_COMMA, FL_DECIMAL_UNKNOWN };

/* Reads `text` with this decimal mark. Thousands may be separated by the other mark, a space or an
 * apostrophe. Returns false if it is no number that way. */
bool fl_number_read(const char *text, enum fl_decimal_mark mark, long double *value);

/* Whether `text` is a number with either mark. */
bool fl_is_number(const char *text);

/* For each mark, the first line with a number that only it can read, or 0. */
struct fl_mark_evidence {
	size_t lines[FL_DECIMAL_UNKNOWN];
};

void fl_mark_evidence_add(struct fl_mark_evidence *evidence, const char *text, size_t line);

/* The mark that the evidence shows. It is unknown if there is none, or some for each. */
enum fl_decimal_mark fl_mark_evidence_verdict(const struct fl_mark_evidence *evidence);

#endif
