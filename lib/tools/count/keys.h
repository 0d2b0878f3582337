/* Join keys as 32-bit codes that are equal exactly when PostgreSQL calls the values equal. A small
 * whole number is its own code; any other value gets one from a dictionary. */
#ifndef FL_COUNT_KEYS_H
#define FL_COUNT_KEYS_H

#include <pthread.h>

#include "core/base/map.h"
#include "filter/db/catalog.h"
#include "filter/db/statement.h"

#define FL_NULL_CODE UINT32_MAX

enum fl_key_encoding {
	FL_KEY_INTEGER, /* sent as a big-endian integer */
	FL_KEY_DECIMAL, /* sent as a number's shortest text */
	FL_KEY_BYTES,
};

/* An expression over one table, and how to read its values. */
struct fl_key {
	const char *sql;
	enum fl_key_encoding encoding;
	bool is_test; /* 1 where a predicate holds, and NULL elsewhere */
};

/* Shared by all threads. It never forgets, so that codes stay valid across queries. */
struct fl_dictionary {
	pthread_mutex_t lock;
	struct fl_map values;
	size_t limit; /* in bytes */
};

/* Whether `left = right` holds exactly when the codes of their equality keys are equal. */
bool fl_columns_have_plain_equality(const struct fl_db_column *left,
				    const struct fl_db_column *right);

/* The key for comparing `column`, which SQL calls `reference`, by plain equality. A key's `sql` is
 * NULL if memory ran out. */
struct fl_key fl_equality_key(struct fl_arena *arena, const struct fl_db_column *column,
			      const char *reference);

/* A key that tells apart any two values that some expression could: 1.0 from 1.00, say. */
struct fl_key fl_identity_key(struct fl_arena *arena, const struct fl_db_column *column,
			      const char *reference);

/* Returns false if the dictionary is full. */
bool fl_key_encode(struct fl_dictionary *dictionary, enum fl_key_encoding encoding,
		   const struct fl_db_field *field, uint32_t *code);

#endif
