/* One record: a JSON object, kept as text and opened only as far as it is read or changed. A field
 * is named by its path, such as FL_PATH("scores", name, "pcost"). Whatever the readers return
 * lives in the record's arena, unless they say otherwise. */
#ifndef FL_RECORD_RECORD_H
#define FL_RECORD_RECORD_H

#include <jansson.h>

#include "core/base/arena.h"
#include "core/base/buffer.h"

enum {
	FL_RECORD_FORMAT = 1,	/* what a new record starts as */
	FL_RECORD_FORMAT_2 = 2, /* the newest; only for a record that format 1 cannot hold */
	FL_MAX_FIELDS = 10000,
};

#define FL_PATH(...) ((const char *const[]){ __VA_ARGS__, NULL })

struct fl_span {
	const char *text; /* not NUL-terminated; NULL if there is none */
	size_t length;
};

struct fl_record {
	struct fl_arena *arena;
	struct fl_field *root;
	bool failed; /* a field could not be opened or set; fl_record_check says why */
	struct fl_error failure;
};

/* Copies and checks `text`, which must be one JSON object. */
bool fl_record_parse(struct fl_record *record, const char *text, size_t length,
		     struct fl_arena *arena, struct fl_error *error);

/* Fails unless "format" is missing or one that this release reads. */
bool fl_record_check_format(struct fl_record *record, struct fl_error *error);

/* The format of a record that has passed that check. */
int fl_record_format(struct fl_record *record);

/* Whether the record is a query block that cannot be counted apart, and so has no numbers. */
bool fl_record_is_uncountable(struct fl_record *record);

/* Fails if any call since parsing met a repeated name, a field that should be an object and is
 * not, or a lack of memory. The filter loop calls it, so setters need no checks of their own. */
bool fl_record_check(const struct fl_record *record, struct fl_error *error);

/* Adds the record as one line of compact JSON, with its newline. */
void fl_record_write(const struct fl_record *record, struct fl_buffer *buffer);

/* The field's compact JSON text. A field that is null counts as missing for every reader. */
struct fl_span fl_record_raw(struct fl_record *record, const char *const *path);
bool fl_record_has(struct fl_record *record, const char *const *path);

/* NULL if the field is missing or is no string. */
const char *fl_record_string(struct fl_record *record, const char *const *path);

/* The string in a JSON string token; NULL if it holds a NUL or half a surrogate pair. */
const char *fl_record_decode(struct fl_record *record, struct fl_span token);

/* NaN if the field is missing or is no number. */
double fl_record_number(struct fl_record *record, const char *const *path);
bool fl_record_is_true(struct fl_record *record, const char *const *path);

/* A field such as "id" or "template" as text, be it a string or a number; else `otherwise`. */
const char *fl_record_label(struct fl_record *record, const char *name, const char *otherwise);

/* The field as a tree, which the caller frees with json_decref; NULL, and an error, if missing. */
json_t *fl_record_json(struct fl_record *record, const char *const *path, struct fl_error *error);

/* Sets `*names` to the names in an object, in order, and returns how many; 0 if it is missing. */
size_t fl_record_names(struct fl_record *record, const char *const *path,
		       const char *const **names);

/* Setters replace a field in its place or add it last, making the objects on its path. */
void fl_record_set_raw(struct fl_record *record, const char *const *path,
		       const struct fl_buffer *compact_json);
void fl_record_set_string(struct fl_record *record, const char *const *path, const char *value);
void fl_record_set_number(struct fl_record *record, const char *const *path, double value);
void fl_record_set_true(struct fl_record *record, const char *const *path);
void fl_record_set_json(struct fl_record *record, const char *const *path, const json_t *value);
void fl_record_remove(struct fl_record *record, const char *const *path);

/* Adds a tree as compact JSON. */
void fl_record_add_json(struct fl_buffer *buffer, const json_t *value);

/* Puts the path before the message in `error`, and returns false. */
bool fl_record_blame(const char *const *path, struct fl_error *error);

#endif
