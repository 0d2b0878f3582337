/* Checks JSON and finds where its values end, without building them. Records are mostly long
 * arrays that a filter only passes on, and text that is copied cannot be changed by rounding. */
#ifndef FL_RECORD_SCAN_H
#define FL_RECORD_SCAN_H

#include <stddef.h>

#include "core/base/error.h"

enum { FL_MAX_NESTING = 512 };

/* Checks that `text` is one JSON value in UTF-8, and removes the white space between its tokens.
 * `text[*length]` must be a NUL. */
bool fl_scan_check(char *text, size_t *length, struct fl_error *error);

/* The end of the value that starts at `text`, which has passed fl_scan_check. */
const char *fl_scan_skip(const char *text);

#endif
