/* Typed access to the nodes of fl_toml_parse(). A field of the wrong kind becomes a mistake of the
 * template and reads as absent, so that reading goes on and every mistake is found. */
#ifndef FL_GENERATE_FIELDS_H
#define FL_GENERATE_FIELDS_H

#include <jansson.h>

#include "tools/generate/template.h"

/* These four accept NULL. A node that is not an array counts as an array of itself alone. */
json_t *fl_toml_value(const json_t *node);
size_t fl_toml_line(const json_t *node);
size_t fl_toml_count(const json_t *node);
const json_t *fl_toml_item(const json_t *node, size_t index);

/* A table's field, or NULL. */
const json_t *fl_field(const json_t *table, const char *name);

/* As fl_field(), but an absent field or an empty array is a mistake. */
const json_t *fl_field_required(struct fl_template *template, const json_t *table,
				const char *name);

/* Checks that `node` is a table, and warns of each field that is not among the space-separated
 * `known`. */
bool fl_field_table(struct fl_template *template, const json_t *node, const char *name,
		    const char *known);

/* A copy in the template's arena, or NULL. `node` may be NULL. */
const char *fl_field_string(struct fl_template *template, const json_t *node, const char *name);

/* A whole number from `least` to `most`, or `otherwise`. `node` may be NULL. */
size_t fl_field_count(struct fl_template *template, const json_t *node, const char *name,
		      size_t least, size_t most, size_t otherwise);

/* A scalar as a value to compare with. */
struct fl_value fl_field_value(struct fl_template *template, const json_t *node);

/* `count` zeroed items in the template's arena; NULL counts as a mistake. */
void *fl_template_alloc(struct fl_template *template, size_t count, size_t size);

#endif
