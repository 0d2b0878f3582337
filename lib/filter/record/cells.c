#include "filter/record/cells.h"

#include <string.h>

#include "filter/record/vectors.h"

static bool add_cell(struct fl_arena *arena, struct fl_cells *cells, const char *text,
		     struct fl_error *error)
{
	if (cells->count == FL_MAX_CELLS)
		return fl_fail(error, "there are more than the limit of %d columns", FL_MAX_CELLS);
	cells->texts = fl_arena_grow(arena, cells->texts, cells->count, sizeof(*cells->texts));
	if (!cells->texts || !text)
		return fl_fail_memory(error);
	cells->texts[cells->count++] = text;
	return true;
}

static bool is_padding(char character, char separator)
{
	return character == ' ' || (character == '\t' && separator != '\t');
}

/* Removes the quotes of the cell at `cell`, in place. Returns what follows them, or NULL. */
static char *unquote(char *cell, char **end)
{
	*end = cell;
	for (char *from = cell + 1; *from; from++) {
		if (*from == '"' && *++from != '"')
			return from;
		*(*end)++ = *from;
	}
	return NULL;
}

bool fl_cells_from_csv(struct fl_arena *arena, const char *line, char separator,
		       struct fl_cells *cells, struct fl_error *error)
{
	char *at = fl_arena_string(arena, line);

	*cells = (struct fl_cells){ 0 };
	if (!at)
		return fl_fail_memory(error);
	for (bool more = true; more; at++) {
		while (is_padding(*at, separator))
			at++;

		char *cell = at, *end;

		if (*cell == '"') {
			at = unquote(cell, &end);
			while (at && is_padding(*at, separator))
				at++;
			if (!at || (*at && *at != separator))
				return fl_fail(error, "the quotes of column %zu do not enclose it",
					       cells->count + 1);
		} else {
			at = end = strchrnul(cell, separator);
		}
		more = *at != '\0';
		while (end > cell && is_padding(end[-1], separator))
			end--;
		*end = '\0';
		if (!add_cell(arena, cells, cell + strspn(cell, end > cell ? " " : ""), error))
			return false;
	}
	return true;
}

static const char *json_cell(struct fl_record *object, const char *const *path)
{
	struct fl_span raw = fl_record_raw(object, path);
	const char *text = fl_record_string(object, path);
	const char *const *aliases;
	size_t count;

	if (text)
		return text;
	if (!raw.text || *raw.text != '[' ||
	    !fl_record_strings(object, path, &aliases, &count, NULL))
		return fl_arena_copy(object->arena, raw.text ? raw.text : "", raw.length);

	struct fl_buffer name = { 0 };

	for (size_t i = 0; i < count; i++) {
		fl_buffer_add(&name, i > 0 ? " " : "");
		fl_subplans_add_name(&name, &aliases[i], fl_set_of(0));
	}
	text = name.failed ? NULL : fl_arena_string(object->arena, fl_buffer_text(&name));
	fl_buffer_free(&name);
	return text;
}

/* Adds the fields of `parent`, or of the object itself if that is NULL. */
static bool add_fields(struct fl_record *object, const char *parent, struct fl_cells *names,
		       struct fl_cells *cells, struct fl_error *error)
{
	const char *const *fields;
	size_t count = fl_record_names(object, FL_PATH(parent), &fields);

	for (size_t i = 0; i < count; i++) {
		const char *path[] = { parent, fields[i], NULL };

		if ((parent || strcmp(fields[i], "cards") != 0) &&
		    (!add_cell(object->arena, names, fields[i], error) ||
		     !add_cell(object->arena, cells, json_cell(object, path + !parent), error)))
			return false;
	}
	return true;
}

bool fl_cells_from_json(struct fl_arena *arena, const struct fl_buffer *object,
			struct fl_cells *names, struct fl_cells *cells, struct fl_error *error)
{
	struct fl_record record;

	*names = *cells = (struct fl_cells){ 0 };
	return fl_record_parse(&record, object->text, object->length, arena, error) &&
	       add_fields(&record, NULL, names, cells, error) &&
	       add_fields(&record, "cards", names, cells, error) && fl_record_check(&record, error);
}
