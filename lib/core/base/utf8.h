/* Characters in UTF-8. */
#ifndef FL_BASE_UTF8_H
#define FL_BASE_UTF8_H

#include <stddef.h>
#include <stdint.h>

/* The length of the character that starts `bytes`, or 0 if it is not well-formed UTF-8. */
size_t fl_utf8_length(const char *bytes, size_t available);

/* How many leading bytes are well-formed UTF-8 without a NUL. */
size_t fl_utf8_valid_prefix(const char *bytes, size_t length);

#endif
