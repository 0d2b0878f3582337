#include "tools/generate/fields.h"

#include <math.h>
#include <string.h>

#include "tools/generate/check.h"

json_t *fl_toml_value(const json_t *node)
{
	return json_object_get(node, "value");
}

size_t fl_toml_line(const json_t *node)
{
	return (size_t)json_integer_value(json_object_get(node, "line"));
}

size_t fl_toml_count(const json_t *node)
{
	const json_t *value = fl_toml_value(node);

	return json_is_array(value) ? json_array_size(value) : node != NULL;
}

const json_t *fl_toml_item(const json_t *node, size_t index)
{
	const json_t *value = fl_toml_value(node);

	return json_is_array(value) ? json_array_get(value, index) : node;
}

const json_t *fl_field(const json_t *table, const char *name)
{
	return json_object_get(fl_toml_value(table), name);
}

const json_t *fl_field_required(struct fl_template *template, const json_t *table, const char *name)
{
	const json_t *node = fl_field(table, name);

	if (fl_toml_count(node) > 0)
		return node;
	fl_template_mistake(template, fl_toml_line(node ? node : table), "%s is %s", name,
			    node ? "empty" : "missing");
	return NULL;
}

/* Field names are in lower case, and TOML tells the cases apart. */
static bool is_among(const char *name, const char *known)
{
	return fl_is_one_of(name, strlen(name), known) && strstr(known, name);
}

bool fl_field_table(struct fl_template *template, const json_t *node, const char *name,
		    const char *known)
{
	json_t *fields = fl_toml_value(node), *field;
	const char *field_name;

	if (!json_is_object(fields)) {
		fl_template_mistake(template, fl_toml_line(node), "%s must be a table", name);
		return false;
	}
	json_object_foreach(fields, field_name, field)
		if (!is_among(field_name, known))
			fl_template_warning(template, fl_toml_line(field),
					    "field \"%s\" means nothing in %s, and is ignored",
					    field_name, name);
	return true;
}

void *fl_template_alloc(struct fl_template *template, size_t count, size_t size)
{
	void *items = fl_arena_alloc(&template->arena, count, size);

	if (!items)
		template->out_of_memory = template->has_mistakes = true;
	return items;
}

static const char *copy_text(struct fl_template *template, const char *text)
{
	size_t size = strlen(text) + 1;
	char *copy = fl_template_alloc(template, size, 1);

	return copy ? memcpy(copy, text, size) : NULL;
}

const char *fl_field_string(struct fl_template *template, const json_t *node, const char *name)
{
	const char *text = json_string_value(fl_toml_value(node));

	if (node && !text)
		fl_template_mistake(template, fl_toml_line(node), "%s must be a string", name);
	return text ? copy_text(template, text) : NULL;
}

size_t fl_field_count(struct fl_template *template, const json_t *node, const char *name,
		      size_t least, size_t most, size_t otherwise)
{
	const json_t *value = fl_toml_value(node);
	double number = json_number_value(value);

	if (json_is_number(value) && number == floor(number) && number >= (double)least &&
	    number <= (double)most)
		return (size_t)number;
	if (node)
		fl_template_mistake(template, fl_toml_line(node),
				    "%s must be a whole number from %zu to %zu", name, least, most);
	return otherwise;
}

struct fl_value fl_field_value(struct fl_template *template, const json_t *node)
{
	const json_t *scalar = fl_toml_value(node);
	struct fl_buffer text = { 0 };

	if (json_is_string(scalar))
		fl_buffer_add(&text, json_string_value(scalar));
	else if (json_is_integer(scalar))
		fl_buffer_format(&text, "%" JSON_INTEGER_FORMAT, json_integer_value(scalar));
	else if (json_is_real(scalar))
		fl_buffer_add_number(&text, json_real_value(scalar));
	else if (json_is_boolean(scalar))
		fl_buffer_add(&text, json_is_true(scalar) ? "true" : "false");
	else
		fl_template_mistake(template, fl_toml_line(node),
				    "an option must hold strings, numbers, dates or booleans");
	struct fl_value value = { copy_text(template, fl_buffer_text(&text)),
				  json_is_number(scalar) };

	template->out_of_memory |= text.failed;
	fl_buffer_free(&text);
	return value;
}
