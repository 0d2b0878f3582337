/* Python's pickles, protocols 2 to 5, read as plain data. Nothing is ever looked up or called: a
 * class, a function and whatever would be built from one all become an opaque value. */
#ifndef FL_IMPORT_PICKLE_H
#define FL_IMPORT_PICKLE_H

#include <stdint.h>

#include "core/base/arena.h"

enum { FL_PICKLE_MAX_BYTES = 256 << 20, FL_PICKLE_MAX_MEMORY = 1 << 30 };

enum fl_pickle_kind {
	FL_PICKLE_NONE,
	FL_PICKLE_INTEGER, /* also True and False */
	FL_PICKLE_REAL,	   /* also an integer past 64 bits */
	FL_PICKLE_TEXT,	   /* a string or bytes */
	FL_PICKLE_SEQUENCE,
	FL_PICKLE_DICTIONARY, /* its items are key, value, key, value... */
	FL_PICKLE_OPAQUE,     /* its text is the name of the class or function, if that is known */
};

struct fl_pickle_value {
	enum fl_pickle_kind kind;
	uint32_t length; /* of `text`, which does not end in a NUL */
	union {
		int64_t integer;
		double real;
		const char *text;
		struct fl_pickle_items *items; /* may be shared, and may hold itself */
	};
};

struct fl_pickle_items {
	struct fl_pickle_value *values;
	uint32_t count, capacity;
};

/* Whether the bytes start as a pickle of protocol 2 or later does. */
bool fl_pickle_recognise(const char *bytes, size_t length);

/* Reads one pickle into `root`, which points into `bytes` and `arena`. */
bool fl_pickle_read(struct fl_arena *arena, const char *bytes, size_t length,
		    struct fl_pickle_value *root, struct fl_error *error);

/* The value for `key`, or NULL if there is none or `dictionary` is NULL or no dictionary. Only the
 * last 1000 entries are searched, so that many references to one vast dictionary cost little. */
const struct fl_pickle_value *fl_pickle_get(const struct fl_pickle_value *dictionary,
					    const char *key);

#endif
