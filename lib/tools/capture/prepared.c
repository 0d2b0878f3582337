#include "tools/capture/prepared.h"

#include <stdlib.h>
#include <string.h>

#include "tools/capture/cursor.h"

enum { MAX_ARGUMENTS = 256 };

struct piece {
	const char *text;
	int length;
};

struct list {
	struct piece items[MAX_ARGUMENTS];
	size_t count;
};

/* Reads "(a, f(b, c))" if it comes next, and moves past it. */
static bool read_list(struct fl_cursor *cursor, struct list *list)
{
	list->count = 0;
	if (!fl_cursor_is_symbol(cursor, '('))
		return true;

	const char *start = cursor->token + 1;

	for (size_t depth = 1; depth > 0;) {
		if (!fl_cursor_next(cursor) || list->count == MAX_ARGUMENTS)
			return false;
		depth += fl_cursor_is_symbol(cursor, '(') || fl_cursor_is_symbol(cursor, '[');
		depth -= fl_cursor_is_symbol(cursor, ')') || fl_cursor_is_symbol(cursor, ']');
		if (depth == 0 || (depth == 1 && fl_cursor_is_symbol(cursor, ','))) {
			list->items[list->count++] =
				(struct piece){ start, (int)(cursor->token - start) };
			start = cursor->token + 1;
		}
	}
	fl_cursor_next(cursor);
	return true;
}

/* Moves past "PREPARE name". */
static bool find_prepare(struct fl_cursor *cursor, const struct fl_cursor *name)
{
	for (bool follows_keyword = false; fl_cursor_next(cursor);) {
		if (follows_keyword && cursor->length == name->length &&
		    strncasecmp(cursor->token, name->token, name->length) == 0)
			return fl_cursor_next(cursor);
		follows_keyword = fl_cursor_is_word(cursor, "prepare");
	}
	return false;
}

static bool write_query(struct fl_cursor *cursor, const struct list *arguments,
			const struct list *types, struct fl_buffer *sql)
{
	const char *written = cursor->token + cursor->length;

	while (fl_cursor_next(cursor) && !fl_cursor_is_symbol(cursor, ';')) {
		const size_t number = fl_cursor_parameter(cursor);

		if (number == 0)
			continue;
		if (number > arguments->count)
			return false;

		const struct piece *argument = &arguments->items[number - 1];
		const struct piece *type = &types->items[number - 1];

		fl_buffer_add_bytes(sql, written, (size_t)(cursor->token - written));
		if (number <= types->count)
			fl_buffer_format(sql, "CAST(%.*s AS %.*s)", argument->length,
					 argument->text, type->length, type->text);
		else
			fl_buffer_format(sql, "(%.*s)", argument->length, argument->text);
		written = cursor->token + cursor->length;
	}
	fl_buffer_add_bytes(sql, written, (size_t)(cursor->token - written));
	return sql->length > 0 && !sql->failed;
}

bool fl_expand_execute(const char *execute, const char *prepare, struct fl_buffer *sql)
{
	struct fl_cursor call = { .token = execute }, definition = { .token = prepare };
	struct list arguments, types;

	if (!fl_cursor_next(&call) || !fl_cursor_is_word(&call, "execute") ||
	    !fl_cursor_next(&call) || !find_prepare(&definition, &call))
		return false;
	fl_cursor_next(&call);
	return read_list(&call, &arguments) && read_list(&definition, &types) &&
	       fl_cursor_is_word(&definition, "as") &&
	       write_query(&definition, &arguments, &types, sql);
}
