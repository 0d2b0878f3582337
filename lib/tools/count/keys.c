#include "tools/count/keys.h"

#include <inttypes.h>
#include <stdio.h>

#define FIRST_DICTIONARY_CODE (UINT32_C(1) << 31)

/* Text is sent as the bytes that the server stores, which SQL_ASCII leaves as they are. Converted
 * to UTF-8, two different characters of EUC_JP can become one. */
#define BYTES_OF "pg_catalog.convert_to("
#define AS_STORED ", 'SQL_ASCII')"

enum family { NOT_PLAIN, EXACT_NUMBER, FLOATING_POINT, STRING, ONLY_ITS_OWN_TYPE };

struct plain_type {
	uint32_t type;
	enum family family;
	enum fl_key_encoding encoding;
	/* What stands around a column to make equal values the same; NULL if they always are. */
	const char *before, *after;
};

static const struct plain_type PLAIN_TYPES[] = {
	{ FL_TYPE_INT2, EXACT_NUMBER, FL_KEY_INTEGER, NULL, NULL },
	{ FL_TYPE_INT4, EXACT_NUMBER, FL_KEY_INTEGER, NULL, NULL },
	{ FL_TYPE_INT8, EXACT_NUMBER, FL_KEY_INTEGER, NULL, NULL },
	{ FL_TYPE_NUMERIC, EXACT_NUMBER, FL_KEY_DECIMAL, "pg_catalog.trim_scale(", ")::text" },
	/* Adding zero turns -0 into 0. */
	{ FL_TYPE_FLOAT4, FLOATING_POINT, FL_KEY_DECIMAL, "(", "::float8 + 0)::text" },
	{ FL_TYPE_FLOAT8, FLOATING_POINT, FL_KEY_DECIMAL, "(", "::float8 + 0)::text" },
	{ FL_TYPE_TEXT, STRING, FL_KEY_BYTES, BYTES_OF, AS_STORED },
	{ FL_TYPE_VARCHAR, STRING, FL_KEY_BYTES, BYTES_OF, AS_STORED },
	{ FL_TYPE_BPCHAR, STRING, FL_KEY_BYTES, BYTES_OF,
	  "::text" AS_STORED }, /* without padding */
	{ FL_TYPE_BOOL, ONLY_ITS_OWN_TYPE, FL_KEY_INTEGER, NULL, NULL },
	{ FL_TYPE_DATE, ONLY_ITS_OWN_TYPE, FL_KEY_INTEGER, NULL, NULL },
	{ FL_TYPE_TIME, ONLY_ITS_OWN_TYPE, FL_KEY_BYTES, NULL, NULL },
	{ FL_TYPE_TIMESTAMP, ONLY_ITS_OWN_TYPE, FL_KEY_BYTES, NULL, NULL },
	{ FL_TYPE_TIMESTAMPTZ, ONLY_ITS_OWN_TYPE, FL_KEY_BYTES, NULL, NULL },
	{ FL_TYPE_UUID, ONLY_ITS_OWN_TYPE, FL_KEY_BYTES, NULL, NULL },
	{ FL_TYPE_BYTEA, ONLY_ITS_OWN_TYPE, FL_KEY_BYTES, NULL, NULL },
};

static struct plain_type describe(const struct fl_db_column *column)
{
	for (size_t i = 0;
	     column->deterministic && !column->has_own_equality && i < FL_COUNT(PLAIN_TYPES); i++)
		if (PLAIN_TYPES[i].type == column->type)
			return PLAIN_TYPES[i];
	return (struct plain_type){ .family = NOT_PLAIN };
}

bool fl_columns_have_plain_equality(const struct fl_db_column *left,
				    const struct fl_db_column *right)
{
	const enum family family = describe(left).family;

	if (family == NOT_PLAIN || family != describe(right).family)
		return false;
	/* Against char(n), trailing spaces count in a text but not in a varchar. */
	if ((left->type == FL_TYPE_BPCHAR && right->type == FL_TYPE_VARCHAR) ||
	    (left->type == FL_TYPE_VARCHAR && right->type == FL_TYPE_BPCHAR))
		return false;
	return family != ONLY_ITS_OWN_TYPE || left->type == right->type;
}

struct fl_key fl_equality_key(struct fl_arena *arena, const struct fl_db_column *column,
			      const char *reference)
{
	const struct plain_type type = describe(column);

	if (type.before == NULL)
		return (struct fl_key){ .sql = reference, .encoding = type.encoding };
	return (struct fl_key){ .sql = fl_arena_format(arena, "%s%s%s", type.before, reference,
						       type.after),
				.encoding = type.encoding };
}

struct fl_key fl_identity_key(struct fl_arena *arena, const struct fl_db_column *column,
			      const char *reference)
{
	const struct plain_type type = describe(column);

	if (type.family != NOT_PLAIN && type.before == NULL)
		return (struct fl_key){ .sql = reference, .encoding = type.encoding };
	if (type.family == STRING && column->type != FL_TYPE_BPCHAR)
		return fl_equality_key(arena, column, reference);
	/* A row's text shows a value of any type in full, padding and all. */
	return (struct fl_key){ .sql = fl_arena_format(arena, BYTES_OF "ROW(%s)::text" AS_STORED,
						       reference),
				.encoding = FL_KEY_BYTES };
}

static bool is_full(const struct fl_dictionary *dictionary)
{
	const struct fl_map *values = &dictionary->values;

	/* The map's arrays double as they grow. */
	return values->count >= FL_NULL_CODE - FIRST_DICTIONARY_CODE ||
	       values->arena.bytes + 2 * values->slot_count * sizeof *values->slots +
			       2 * values->count * sizeof *values->keys >
		       dictionary->limit;
}

static bool look_up(struct fl_dictionary *dictionary, const void *bytes, size_t length,
		    uint32_t *code)
{
	pthread_mutex_lock(&dictionary->lock);

	const size_t number = is_full(dictionary) ? fl_map_find(&dictionary->values, bytes, length)
						  : fl_map_add(&dictionary->values, bytes, length);

	pthread_mutex_unlock(&dictionary->lock);
	*code = FIRST_DICTIONARY_CODE + (uint32_t)number;
	return number != FL_ABSENT;
}

/* The dictionary holds an integer as text, where it meets a numeric of the same value. */
static bool encode_integer(struct fl_dictionary *dictionary, const struct fl_db_field *field,
			   uint32_t *code)
{
	uint64_t bits = field->length > 0 && field->bytes[0] >= 0x80 ? UINT64_MAX : 0;
	char text[24];

	for (size_t i = 0; i < field->length; i++)
		bits = bits << 8 | field->bytes[i];
	*code = (uint32_t)bits;
	return bits < FIRST_DICTIONARY_CODE ||
	       look_up(dictionary, text,
		       (size_t)snprintf(text, sizeof text, "%" PRId64, (int64_t)bits), code);
}

static bool spells_small_number(const struct fl_db_field *field, uint32_t *code)
{
	uint64_t value = 0;

	for (size_t i = 0; i < field->length; i++) {
		const unsigned digit = (unsigned)field->bytes[i] - '0';

		value = 10 * value + digit;
		if (digit > 9 || value >= FIRST_DICTIONARY_CODE)
			return false;
	}
	*code = (uint32_t)value;
	return true;
}

bool fl_key_encode(struct fl_dictionary *dictionary, enum fl_key_encoding encoding,
		   const struct fl_db_field *field, uint32_t *code)
{
	*code = FL_NULL_CODE;
	if (field->bytes == NULL)
		return true;
	if (encoding == FL_KEY_INTEGER)
		return encode_integer(dictionary, field, code);
	return (encoding == FL_KEY_DECIMAL && spells_small_number(field, code)) ||
	       look_up(dictionary, field->bytes, field->length, code);
}
