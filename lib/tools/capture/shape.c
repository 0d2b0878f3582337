#include "tools/capture/shape.h"

#include "core/base/random.h"

static const uint64_t FNV_PRIME = UINT64_C(0x100000001b3);

static bool is_constant(const struct fl_cursor *cursor)
{
	return cursor->kind == FL_TOKEN_NUMBER || fl_cursor_is_symbol(cursor, '$') ||
	       (cursor->kind == FL_TOKEN_QUOTED && *cursor->token != '"');
}

/* FNV-1a, which takes a byte at a time and so can fold case as it goes. */
static uint64_t hash_token(uint64_t hash, const struct fl_cursor *cursor)
{
	const unsigned case_bit = cursor->kind == FL_TOKEN_WORD ? 'a' - 'A' : 0;

	for (size_t i = 0; i < cursor->length; i++)
		hash = (hash ^ ((unsigned char)cursor->token[i] | case_bit)) * FNV_PRIME;
	return fl_mix(hash);
}

bool fl_shape_next(struct fl_cursor *cursor, struct fl_shape *shape)
{
	/* Commas and signs are held back until the next token shows whether they only lengthen a
	 * list of constants. `settled` is the hash without them. */
	uint64_t hash = 0, settled = 0;
	bool after_constant = false, after_comma = false;

	do {
		if (!fl_cursor_next(cursor))
			return false;
	} while (fl_cursor_is_symbol(cursor, ';'));
	*shape = (struct fl_shape){
		.text = cursor->token,
		.is_query = fl_cursor_is_word(cursor, "select") ||
			    fl_cursor_is_word(cursor, "with") ||
			    fl_cursor_is_word(cursor, "table") ||
			    fl_cursor_is_word(cursor, "values") || fl_cursor_is_symbol(cursor, '('),
	};
	do {
		if (is_constant(cursor)) {
			const size_t number = fl_cursor_parameter(cursor);

			if (number > shape->parameter_count)
				shape->parameter_count = number;
			hash = settled =
				after_constant && after_comma ? settled : fl_mix(settled + 1);
			after_constant = true;
			after_comma = false;
		} else if (after_constant && fl_cursor_is_symbol(cursor, ',')) {
			hash = hash_token(hash, cursor);
			after_comma = true;
		} else if (fl_cursor_is_symbol(cursor, '-') && (after_comma || !after_constant)) {
			hash = hash_token(hash, cursor);
		} else {
			hash = settled = hash_token(hash, cursor);
			after_constant = after_comma = false;
		}
		shape->unfinished = cursor->kind == FL_TOKEN_UNFINISHED;
		shape->length = (size_t)(cursor->token - shape->text) + cursor->length;
	} while (fl_cursor_next(cursor) && !fl_cursor_is_symbol(cursor, ';'));
	shape->hash = hash;
	return true;
}
