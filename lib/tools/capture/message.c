#include "tools/capture/message.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/capture/prepared.h"

/* What follows `prefix`, or NULL if `text` does not start with it. */
static const char *after(const char *text, const char *prefix)
{
	const size_t length = strlen(prefix);

	return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

static void replace(struct fl_buffer *buffer, const char *text, size_t length)
{
	fl_buffer_clear(buffer);
	fl_buffer_add_bytes(buffer, text, length);
}

/*
 * auto_explain writes a plan in one of EXPLAIN's four formats, with the query's text first and,
 * from PostgreSQL 16 on, its parameters next. Each reader leaves the two in `sql` and `values`.
 */

static void read_text_plan(const char *query, struct fl_buffer *sql, struct fl_buffer *values)
{
	/* Nothing marks the end of the query but that the plan's first line has a cost. */
	static const char label[] = "\nQuery Parameters: ";
	const char *end = strstr(query, "  (cost=");

	end = end ? memrchr(query, '\n', (size_t)(end - query)) : NULL;
	if (!end)
		return;

	const char *list = memmem(query, (size_t)(end - query), label, strlen(label));

	replace(sql, query, (size_t)((list ? list : end) - query));
	if (list)
		replace(values, list + strlen(label), (size_t)(end - list) - strlen(label));
}

/* EXPLAIN quotes a string alike in JSON and in YAML. */
static void read_json_string(const char *plan, const char *key, struct fl_buffer *value)
{
	const char *found = strstr(plan, key);
	json_t *string = found ? json_loads(found + strlen(key),
					    JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL)
			       : NULL;

	if (json_is_string(string))
		replace(value, json_string_value(string), json_string_length(string));
	json_decref(string);
}

static void read_xml_element(const char *plan, const char *tag, struct fl_buffer *value)
{
	static const struct {
		const char *entity;
		char character;
	} entities[] = { { "&lt;", '<' }, { "&gt;", '>' }, { "&amp;", '&' }, { "&#x0d;", '\r' } };
	const char *at = strstr(plan, tag);

	if (!at)
		return;
	fl_buffer_clear(value);
	for (at += strlen(tag); *at && *at != '<';) {
		size_t i = 0;

		while (i < FL_COUNT(entities) && !after(at, entities[i].entity))
			i++;
		if (i < FL_COUNT(entities)) {
			fl_buffer_add_char(value, entities[i].character);
			at += strlen(entities[i].entity);
		} else {
			fl_buffer_add_char(value, *at++);
		}
	}
}

static bool read_plan(const char *plan, struct fl_log_entry *entry, struct fl_call *call)
{
	struct fl_buffer *sql = &entry->fields[FL_LOG_STATEMENT];
	struct fl_buffer *values = &entry->fields[FL_LOG_DETAIL];

	fl_buffer_clear(sql);
	fl_buffer_clear(values);
	if (after(plan, "{")) {
		read_json_string(plan, "\"Query Text\": ", sql);
		read_json_string(plan, "\n  \"Query Parameters\": ", values);
	} else if (after(plan, "<")) {
		read_xml_element(plan, "<Query-Text>", sql);
		read_xml_element(plan, "<Query-Parameters>", values);
	} else if (strstr(plan, "\"\nPlan: ")) {
		read_json_string(plan, "Query Text: ", sql);
		read_json_string(plan, "\nQuery Parameters: ", values);
	} else if (after(plan, "Query Text: ")) {
		read_text_plan(after(plan, "Query Text: "), sql, values);
	}
	entry->cut |= sql->length == 0;
	call->sql = fl_buffer_text(sql);
	call->parameters = values->length > 0 ? values->text : NULL;
	call->mention = FL_MENTION_PLAN;
	return true;
}

/* "execute NAME: SQL", the last step of the extended protocol. "execute fetch from" only asks for
 * more of the rows of an earlier call. */
static bool read_execute(const char *name, const char *detail, struct fl_call *call)
{
	const char *colon = strstr(name, ": ");

	if (!colon || after(name, "fetch from "))
		return false;
	call->sql = colon + 2;
	/* PostgreSQL 17 made it a capital. */
	call->parameters = after(detail, "parameters: ") ? after(detail, "parameters: ")
							 : after(detail, "Parameters: ");
	return true;
}

static bool read_statement(const char *sql, struct fl_log_entry *entry, struct fl_call *call)
{
	const char *prepare = after(fl_buffer_text(&entry->fields[FL_LOG_DETAIL]), "prepare: ");
	struct fl_buffer *expanded = &entry->fields[FL_LOG_STATEMENT];

	fl_buffer_clear(expanded);
	call->sql = prepare && fl_expand_execute(sql, prepare, expanded) ? expanded->text : sql;
	return true;
}

bool fl_log_find_call(struct fl_log_entry *entry, struct fl_call *call)
{
	const char *message = fl_buffer_text(&entry->fields[FL_LOG_MESSAGE]), *rest;
	const char *query_id = entry->fields[FL_LOG_QUERY_ID].text;

	*call = (struct fl_call){ .count = 1, .duration_ms = NAN, .line = entry->line };
	if (query_id && query_id[0] != '\0' && query_id[0] != '0')
		call->query_id = query_id;
	if ((rest = after(message, "duration: "))) {
		char *unit = NULL;

		call->duration_ms = strtod(rest, &unit);
		message = after(unit, " ms  ");
		if (!message)
			return false;
	}
	if ((rest = after(message, "statement: ")))
		return read_statement(rest, entry, call);
	if ((rest = after(message, "execute ")))
		return read_execute(rest, fl_buffer_text(&entry->fields[FL_LOG_DETAIL]), call);
	if ((rest = after(message, "plan:\n")))
		return read_plan(rest, entry, call);
	/* The slowest queries of all never get a duration. */
	call->sql = fl_buffer_text(&entry->fields[FL_LOG_STATEMENT]);
	call->mention = FL_MENTION_TIMEOUT;
	return after(message, "canceling statement due to statement timeout") && *call->sql;
}

/* Reads the SQL string that opens at `at`, and returns its end, or NULL. */
static const char *read_value(const char *at, struct fl_buffer *value)
{
	fl_buffer_clear(value);
	for (const char *quote; *at == '\'' && (quote = strchr(at + 1, '\''));) {
		const bool doubled = quote[1] == '\'';

		fl_buffer_add_bytes(value, at + 1, (size_t)(quote - at - 1) + doubled);
		at = quote + 1;
		if (!doubled)
			return at;
	}
	return NULL;
}

/* log_parameter_max_length ends what it shortens with three dots. */
static bool is_shortened(const struct fl_buffer *value)
{
	return value->length >= 3 && strcmp(value->text + value->length - 3, "...") == 0;
}

size_t fl_log_parameters_to_json(const char *parameters, struct fl_buffer *json)
{
	struct fl_buffer value = { 0 };
	const char *at = parameters;
	size_t count = 0;

	while (at && *at) {
		char *end = NULL;

		at = after(at, count > 0 ? ", $" : "$");
		at = at && strtoul(at, &end, 10) == ++count ? after(end, " = ") : NULL;
		fl_buffer_add_char(json, count > 1 ? ',' : '[');
		if (at && after(at, "NULL")) {
			at = after(at, "NULL");
			fl_buffer_add(json, "null");
		} else if (at && (at = read_value(at, &value))) {
			fl_buffer_add_json_string(json, fl_buffer_text(&value));
			at = is_shortened(&value) ? NULL : at;
		}
	}
	fl_buffer_add_char(json, ']');
	json->failed |= value.failed;
	fl_buffer_free(&value);
	return at ? count : 0;
}
