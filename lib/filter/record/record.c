#include "filter/record/record.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/record/scan.h"

struct fl_field {
	const char *name;
	struct fl_span value; /* stale once `opened` */
	bool opened;
	struct fl_field *members, *next;
};

static void note_failure(struct fl_record *record, const char *name, const char *problem)
{
	if (!record->failed)
		fl_error_set(&record->failure, "\"%.200s\" %s", name, problem);
	record->failed = true;
}

static void note_no_memory(struct fl_record *record)
{
	fl_error_set(&record->failure, "out of memory");
	record->failed = true;
}

static bool span_is(struct fl_span span, const char *text)
{
	return span.text && span.length == strlen(text) &&
	       memcmp(span.text, text, span.length) == 0;
}

static struct fl_span keep(struct fl_record *record, const char *text, size_t length)
{
	const char *copy = fl_arena_copy(record->arena, text, length);

	if (!copy)
		note_no_memory(record);
	return (struct fl_span){ copy, length };
}

static struct fl_span keep_buffer(struct fl_record *record, const struct fl_buffer *buffer)
{
	if (!buffer->failed)
		return keep(record, buffer->text, buffer->length);
	note_no_memory(record);
	return (struct fl_span){ 0 };
}

const char *fl_record_decode(struct fl_record *record, struct fl_span token)
{
	if (!memchr(token.text, '\\', token.length))
		return keep(record, token.text + 1, token.length - 2).text;
	json_t *string = json_loadb(token.text, token.length, JSON_DECODE_ANY, NULL);
	if (!string)
		return NULL;
	const char *text = keep(record, json_string_value(string), json_string_length(string)).text;
	json_decref(string);
	return text;
}

/* The link that leads to the member, or the list's last link if there is none. */
static struct fl_field **find_link(struct fl_field *object, const char *name)
{
	struct fl_field **link = &object->members;

	while (*link && strcmp((*link)->name, name) != 0)
		link = &(*link)->next;
	return link;
}

static bool add_member(struct fl_record *record, struct fl_field **link, const char *name,
		       struct fl_span value)
{
	struct fl_field *member = name ? FL_ARENA_NEW(record->arena, struct fl_field, 1) : NULL;

	if (!member) {
		note_no_memory(record);
		return false;
	}
	*member = (struct fl_field){ .name = name, .value = value };
	*link = member;
	return true;
}

/* Splits an object's text into its members. */
static bool open_object(struct fl_record *record, struct fl_field *object)
{
	const char *problem = NULL;
	size_t count = 0;

	if (object->opened || span_is(object->value, "null"))
		return object->opened = true;
	const char *at = object->value.text;
	if (*at != '{') {
		note_failure(record, object->name, "must be an object");
		return false;
	}
	object->members = NULL;
	while (!problem && *at != '}' && *++at != '}') {
		const char *colon = fl_scan_skip(at), *end = fl_scan_skip(colon + 1);
		const char *name =
			fl_record_decode(record, (struct fl_span){ at, (size_t)(colon - at) });
		struct fl_field **link = name ? find_link(object, name) : NULL;

		if (link && *link) {
			note_failure(record, name, "stands twice in one object");
			return false;
		}
		if (!link)
			problem = "holds a name that is not text";
		else if (++count > FL_MAX_FIELDS)
			problem = "is past the limit of 10000 fields";
		else if (!add_member(record, link, name,
				     (struct fl_span){ colon + 1, (size_t)(end - colon - 1) }))
			return false;
		at = end;
	}
	if (problem)
		note_failure(record, object->name, problem);
	return object->opened = !problem;
}

static bool is_null(const struct fl_field *field)
{
	return !field->opened && span_is(field->value, "null");
}

/* The link to the field at `path`; NULL if there is none and `create` is false. */
static struct fl_field **follow(struct fl_record *record, const char *const *path, bool create)
{
	struct fl_field **link = &record->root;

	for (; *path; path++) {
		if ((!create && is_null(*link)) || !open_object(record, *link))
			return NULL;
		link = find_link(*link, *path);
		if (!*link &&
		    !(create && add_member(record, link, fl_arena_string(record->arena, *path),
					   (struct fl_span){ "null", 4 })))
			return NULL;
	}
	return link;
}

bool fl_record_parse(struct fl_record *record, const char *text, size_t length,
		     struct fl_arena *arena, struct fl_error *error)
{
	char *copy = fl_arena_copy(arena, text, length);

	record->arena = arena;
	record->failed = false;
	record->root = FL_ARENA_NEW(arena, struct fl_field, 1);
	if (!copy || !record->root)
		return fl_fail_memory(error);
	if (copy[strspn(copy, " \t\r\n")] != '{')
		return fl_fail(
			error,
			"not a record: expected a JSON object, one a line (plangraph makes them from SQL)");
	if (!fl_scan_check(copy, &length, error))
		return false;
	*record->root = (struct fl_field){ .name = "the record", .value = { copy, length } };
	open_object(record, record->root);
	return fl_record_check(record, error);
}

bool fl_record_check_format(struct fl_record *record, struct fl_error *error)
{
	const double format = fl_record_number(record, FL_PATH("format"));

	if (format == FL_RECORD_FORMAT || format == FL_RECORD_FORMAT_2 ||
	    !fl_record_has(record, FL_PATH("format")))
		return true;
	if (format > FL_RECORD_FORMAT_2)
		return fl_fail(error,
			       "format %g is newer than this release reads (%d): upgrade flowloss",
			       format, FL_RECORD_FORMAT_2);
	return fl_fail(error, "\"format\" must be the number %d or %d", FL_RECORD_FORMAT,
		       FL_RECORD_FORMAT_2);
}

int fl_record_format(struct fl_record *record)
{
	return fl_record_number(record, FL_PATH("format")) == FL_RECORD_FORMAT_2
		       ? FL_RECORD_FORMAT_2
		       : FL_RECORD_FORMAT;
}

bool fl_record_is_uncountable(struct fl_record *record)
{
	return fl_record_format(record) == FL_RECORD_FORMAT_2 &&
	       fl_record_has(record, FL_PATH("block", "uncountable"));
}

bool fl_record_check(const struct fl_record *record, struct fl_error *error)
{
	return !record->failed || fl_fail(error, "%s", record->failure.message);
}

static void write_field(const struct fl_field *field, struct fl_buffer *buffer)
{
	if (!field->opened) {
		fl_buffer_add_bytes(buffer, field->value.text, field->value.length);
		return;
	}
	fl_buffer_add_char(buffer, '{');
	for (const struct fl_field *member = field->members; member; member = member->next) {
		fl_buffer_add_json_string(buffer, member->name);
		fl_buffer_add_char(buffer, ':');
		write_field(member, buffer);
		if (member->next)
			fl_buffer_add_char(buffer, ',');
	}
	fl_buffer_add_char(buffer, '}');
}

void fl_record_write(const struct fl_record *record, struct fl_buffer *buffer)
{
	write_field(record->root, buffer);
	fl_buffer_add_char(buffer, '\n');
}

static struct fl_field *find(struct fl_record *record, const char *const *path)
{
	struct fl_field **link = follow(record, path, false);

	return link && !is_null(*link) ? *link : NULL;
}

bool fl_record_has(struct fl_record *record, const char *const *path)
{
	return find(record, path) != NULL;
}

struct fl_span fl_record_raw(struct fl_record *record, const char *const *path)
{
	const struct fl_field *field = find(record, path);
	struct fl_buffer text = { 0 };

	if (!field || !field->opened)
		return field ? field->value : (struct fl_span){ 0 };
	write_field(field, &text);
	const struct fl_span span = keep_buffer(record, &text);
	fl_buffer_free(&text);
	return span;
}

const char *fl_record_string(struct fl_record *record, const char *const *path)
{
	const struct fl_span span = fl_record_raw(record, path);

	return span.text && *span.text == '"' ? fl_record_decode(record, span) : NULL;
}

static bool is_number(struct fl_span span)
{
	return span.text && strchr("-0123456789", *span.text);
}

double fl_record_number(struct fl_record *record, const char *const *path)
{
	const struct fl_span span = fl_record_raw(record, path);

	return is_number(span) ? strtod(span.text, NULL) : NAN;
}

bool fl_record_is_true(struct fl_record *record, const char *const *path)
{
	return span_is(fl_record_raw(record, path), "true");
}

const char *fl_record_label(struct fl_record *record, const char *name, const char *otherwise)
{
	const struct fl_span span = fl_record_raw(record, FL_PATH(name));
	const char *text = is_number(span) ? keep(record, span.text, span.length).text
					   : fl_record_string(record, FL_PATH(name));

	return text ? text : otherwise;
}

json_t *fl_record_json(struct fl_record *record, const char *const *path, struct fl_error *error)
{
	const struct fl_span span = fl_record_raw(record, path);
	json_error_t fault = { .text = "the field is missing" };
	json_t *tree =
		span.text ? json_loadb(span.text, span.length, JSON_DECODE_ANY, &fault) : NULL;

	if (!tree && span.text && json_error_code(&fault) == json_error_numeric_overflow)
		tree = json_loadb(span.text, span.length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL,
				  &fault);
	if (!tree) {
		fl_error_set(error, "%s", fault.text);
		fl_record_blame(path, error);
	}
	return tree;
}

size_t fl_record_names(struct fl_record *record, const char *const *path, const char *const **names)
{
	struct fl_field *object = find(record, path);
	const char **list = NULL;
	size_t count = 0;

	*names = NULL;
	if (!object || !open_object(record, object))
		return 0;
	for (const struct fl_field *member = object->members; member; member = member->next) {
		if (is_null(member))
			continue;
		list = fl_arena_grow(record->arena, list, count, sizeof(*list));
		if (!list) {
			note_no_memory(record);
			return 0;
		}
		list[count++] = member->name;
	}
	*names = list;
	return count;
}

static void set_span(struct fl_record *record, const char *const *path, struct fl_span value)
{
	struct fl_field **link = value.text ? follow(record, path, true) : NULL;

	if (link)
		**link = (struct fl_field){ .name = (*link)->name,
					    .value = value,
					    .next = (*link)->next };
}

void fl_record_set_raw(struct fl_record *record, const char *const *path,
		       const struct fl_buffer *compact_json)
{
	set_span(record, path, keep_buffer(record, compact_json));
}

void fl_record_set_string(struct fl_record *record, const char *const *path, const char *value)
{
	struct fl_buffer text = { 0 };

	fl_buffer_add_json_string(&text, value);
	fl_record_set_raw(record, path, &text);
	fl_buffer_free(&text);
}

void fl_record_set_number(struct fl_record *record, const char *const *path, double value)
{
	struct fl_buffer text = { 0 };

	fl_buffer_add_number(&text, value);
	fl_record_set_raw(record, path, &text);
	fl_buffer_free(&text);
}

void fl_record_set_true(struct fl_record *record, const char *const *path)
{
	set_span(record, path, (struct fl_span){ "true", 4 });
}

void fl_record_set_json(struct fl_record *record, const char *const *path, const json_t *value)
{
	struct fl_buffer text = { 0 };

	fl_record_add_json(&text, value);
	fl_record_set_raw(record, path, &text);
	fl_buffer_free(&text);
}

/* jansson would write 0.1 as 0.10000000000000001. */
void fl_record_add_json(struct fl_buffer *buffer, const json_t *value)
{
	if (json_is_object(value)) {
		/* jansson's iterators take no const. */
		json_t *object = (union {
					 const json_t *in;
					 json_t *out;
				 }){ value }
					 .out;
		const char *name, *separator = "";
		const json_t *member;

		fl_buffer_add_char(buffer, '{');
		json_object_foreach(object, name, member) {
			fl_buffer_add(buffer, separator);
			fl_buffer_add_json_string(buffer, name);
			fl_buffer_add_char(buffer, ':');
			fl_record_add_json(buffer, member);
			separator = ",";
		}
		fl_buffer_add_char(buffer, '}');
	} else if (json_is_array(value)) {
		fl_buffer_add_char(buffer, '[');
		for (size_t i = 0; i < json_array_size(value); i++) {
			fl_buffer_add(buffer, i > 0 ? "," : "");
			fl_record_add_json(buffer, json_array_get(value, i));
		}
		fl_buffer_add_char(buffer, ']');
	} else if (json_is_string(value)) {
		fl_buffer_add_json_bytes(buffer, json_string_value(value),
					 json_string_length(value));
	} else if (json_is_number(value)) {
		fl_buffer_add_number(buffer, json_is_real(value)
						     ? json_real_value(value)
						     : (long double)json_integer_value(value));
	} else if (value) {
		fl_buffer_add(buffer, json_is_null(value)   ? "null"
				      : json_is_true(value) ? "true"
							    : "false");
	} else {
		buffer->failed = true; /* jansson's builders return NULL when memory runs out. */
	}
}

void fl_record_remove(struct fl_record *record, const char *const *path)
{
	struct fl_field **link = follow(record, path, false);

	if (link)
		*link = (*link)->next;
}

bool fl_record_blame(const char *const *path, struct fl_error *error)
{
	struct fl_buffer name = { 0 };

	for (size_t i = 0; path[i]; i++)
		fl_buffer_format(&name, "%s%s", i > 0 ? "." : "", path[i]);
	fl_error_prefix(error, "%s", fl_buffer_text(&name));
	fl_buffer_free(&name);
	return false;
}
