/* TOML as a JSON tree that remembers its lines. */
#ifndef FL_GENERATE_TOML_H
#define FL_GENERATE_TOML_H

#include <jansson.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "core/base/error.h"

/* Parses a document. Each node is {"line":N,"value":V}, where V is a scalar, an array of nodes or
 * an object of nodes; dates and times become strings. The line of a string is that of its first
 * character. The caller owns the tree. On failure returns NULL and sets `*line`. */
json_t *fl_toml_parse(const char *text, size_t length, size_t *line, struct fl_error *error);

#ifdef __cplusplus
}
#endif

#endif
