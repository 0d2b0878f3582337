#include "filter/sql/fields.h"

#include <string.h>

/* A string that is not empty and holds no NUL, or else NULL. */
static const char *plain_text(const json_t *value)
{
	const char *text = json_string_value(value);

	return text && *text && strlen(text) == json_string_length(value) ? text : NULL;
}

/* Adds the predicate `sql` to `join.tables`, the only ones it may use. */
static bool read_predicate(struct fl_arena *arena, struct fl_query *query, const json_t *sql,
			   struct fl_join join, struct fl_error *error)
{
	const char *text = plain_text(sql);

	if (!text)
		return fl_fail(error, "every filter and join must be SQL text");
	if (!fl_predicate_parse(arena, text, &join.predicate, error))
		return fl_fail_at(error, "in the predicate \"%.80s\"", text);
	return fl_query_add_within(arena, query, &join, error);
}

static bool read_table(struct fl_arena *arena, const json_t *entry, struct fl_table *table,
		       struct fl_error *error)
{
	const char *alias = plain_text(json_object_get(entry, "alias"));
	const char *name = plain_text(json_object_get(entry, "table"));
	const json_t *schema = json_object_get(entry, "schema");
	const json_t *rows = json_object_get(entry, "rows");
	const json_t *filters = json_object_get(entry, "filters");

	if (!alias || !name)
		return fl_fail(error,
			       "every entry of \"tables\" needs an \"alias\" and a \"table\"");
	if (schema && !json_is_null(schema) && !plain_text(schema))
		return fl_fail(error, "the \"schema\" of \"%s\" must be a name", alias);
	if (filters && !json_is_array(filters))
		return fl_fail(error, "the \"filters\" of \"%s\" must be an array", alias);
	table->alias = fl_arena_string(arena, alias);
	table->name = fl_arena_string(arena, name);
	table->rows = json_is_number(rows) ? json_number_value(rows) : -1;
	if (json_is_string(schema))
		table->schema = fl_arena_string(arena, json_string_value(schema));
	if (!table->alias || !table->name || (json_is_string(schema) && !table->schema))
		return fl_fail_memory(error);
	return true;
}

static bool read_filters(struct fl_arena *arena, const json_t *entry, struct fl_query *query,
			 struct fl_error *error)
{
	const json_t *filters = json_object_get(entry, "filters");
	int table = fl_query_find_table(query, json_string_value(json_object_get(entry, "alias")));

	for (size_t i = 0; i < json_array_size(filters); i++)
		if (!read_predicate(arena, query, json_array_get(filters, i),
				    (struct fl_join){ .tables = fl_set_of((size_t)table) }, error))
			return false;
	return true;
}

static bool read_join(struct fl_arena *arena, const json_t *entry, struct fl_query *query,
		      struct fl_error *error)
{
	const json_t *aliases = json_object_get(entry, "aliases");
	struct fl_join join = { .implied = json_is_true(json_object_get(entry, "implied")) };

	for (size_t i = 0; i < json_array_size(aliases); i++) {
		const char *alias = plain_text(json_array_get(aliases, i));
		int table = alias ? fl_query_find_table(query, alias) : -1;

		if (table < 0)
			return fl_fail(error, "a join names \"%s\", which is not in \"tables\"",
				       alias ? alias : "");
		join.tables |= fl_set_of((size_t)table);
	}
	if (fl_set_size(join.tables) < 2)
		return fl_fail(error, "every entry of \"joins\" needs two or more \"aliases\"");
	return read_predicate(arena, query, json_object_get(entry, "sql"), join, error);
}

static bool read_query(struct fl_arena *arena, const json_t *record, struct fl_query *query,
		       struct fl_error *error)
{
	const json_t *tables = json_object_get(record, "tables");
	const json_t *joins = json_object_get(record, "joins");
	size_t count = json_array_size(tables);

	if (count == 0)
		return fl_fail(error,
			       "the record has no \"tables\": pass it through plangraph first");
	if (count > FL_MAX_TABLES)
		return fl_fail(error, "%zu tables are more than the limit of %d", count,
			       FL_MAX_TABLES);
	if (joins ? !json_is_array(joins) : count > 1)
		return fl_fail(
			error,
			"the record has no array of \"joins\": pass it through plangraph first");
	*query = (struct fl_query){ .tables = FL_ARENA_NEW(arena, struct fl_table, count),
				    .table_count = count };
	if (!query->tables)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		if (!read_table(arena, json_array_get(tables, i), &query->tables[i], error))
			return false;
	if (!fl_query_index_tables(arena, query, error))
		return false;
	for (size_t i = 0; i < count; i++)
		if (!read_filters(arena, json_array_get(tables, i), query, error))
			return false;
	for (size_t i = 0; i < json_array_size(joins); i++)
		if (!read_join(arena, json_array_get(joins, i), query, error))
			return false;
	return true;
}

bool fl_query_from_record(struct fl_record *record, struct fl_query *query, struct fl_error *error)
{
	static const char *const fields[] = { "tables", "joins" };
	json_t *parts = json_object();
	bool read = parts || fl_fail_memory(error);

	for (size_t i = 0; read && i < FL_COUNT(fields); i++) {
		if (!fl_record_has(record, FL_PATH(fields[i])))
			continue;

		json_t *part = fl_record_json(record, FL_PATH(fields[i]), error);

		read = part &&
		       (json_object_set_new(parts, fields[i], part) == 0 || fl_fail_memory(error));
	}
	read = read && read_query(record->arena, parts, query, error);
	json_decref(parts);
	return read;
}

static void add_text(struct fl_buffer *json, const char *before, const char *text)
{
	fl_buffer_add(json, before);
	fl_buffer_add_json_string(json, text);
}

static void add_table(struct fl_buffer *json, const struct fl_table *table)
{
	add_text(json, "{\"alias\":", table->alias);
	if (table->schema)
		add_text(json, ",\"schema\":", table->schema);
	add_text(json, ",\"table\":", table->name);
	if (table->rows >= 0) {
		fl_buffer_add(json, ",\"rows\":");
		fl_buffer_add_number(json, table->rows);
	}
	fl_buffer_add(json, ",\"filters\":[");
	for (size_t i = 0; i < table->filter_count; i++)
		add_text(json, i > 0 ? "," : "", table->filters[i].sql);
	fl_buffer_add(json, "]}");
}

static void add_join(struct fl_buffer *json, const struct fl_query *query,
		     const struct fl_join *join)
{
	FL_SET_FOREACH(table, join->tables)
		add_text(json, table == fl_set_first(join->tables) ? "{\"aliases\":[" : ",",
			 query->aliases[table]);
	add_text(json, "],\"sql\":", join->predicate.sql);
	fl_buffer_add(json, join->implied ? ",\"implied\":true}" : "}");
}

void fl_query_write(const struct fl_query *query, struct fl_record *record)
{
	struct fl_buffer json = { 0 };

	fl_buffer_add_char(&json, '[');
	for (size_t i = 0; i < query->table_count; i++) {
		fl_buffer_add(&json, i > 0 ? "," : "");
		add_table(&json, &query->tables[i]);
	}
	fl_buffer_add_char(&json, ']');
	fl_record_set_raw(record, FL_PATH("tables"), &json);
	fl_buffer_truncate(&json, 1);
	for (size_t i = 0; i < query->join_count; i++) {
		fl_buffer_add(&json, i > 0 ? "," : "");
		add_join(&json, query, &query->joins[i]);
	}
	fl_buffer_add_char(&json, ']');
	fl_record_set_raw(record, FL_PATH("joins"), &json);
	fl_buffer_free(&json);
}
