#include "filter/sql/fields.h"

#include <string.h>

#include "filter/sql/guard.h"
#include "filter/sql/jointree.h"

struct reader {
	struct fl_arena *arena;
	struct fl_query *query;
	bool has_format_2; /* in format 1, fields with the names that it added are the user's own */
};

/* A string that is not empty and holds no NUL, or else NULL. */
static const char *plain_text(const json_t *value)
{
	const char *text = json_string_value(value);

	return text && *text && strlen(text) == json_string_length(value) ? text : NULL;
}

/* The analysis of predicates does not look into a subquery, so the predicate is only checked, and
 * kept as text. A text that parses between either kind of bracket cannot close one. */
static bool read_opaque_predicate(struct fl_arena *arena, const char *text,
				  struct fl_predicate *predicate)
{
	const char *in_parentheses = fl_arena_format(arena, "SELECT (%s)", text);
	const char *in_brackets = fl_arena_format(arena, "SELECT ARRAY[%s]", text);

	*predicate = (struct fl_predicate){ .kind = FL_PREDICATE_OTHER,
					    .sql = fl_arena_format(arena, "(%s)", text) };
	return in_parentheses && in_brackets && predicate->sql &&
	       fl_sql_guard(in_parentheses, NULL) && fl_sql_guard(in_brackets, NULL);
}

/* The bundled parser cuts a name at 63 bytes of UTF-8. In a database with another encoding, a whole
 * name can be longer than that. */
static bool has_long_name(const char *text)
{
	enum { MOST_NAME_BYTES = 63 };
	enum fl_token_kind kind;

	for (size_t length; *text; text += length) {
		length = fl_token_scan(text, &kind);
		if (length > MOST_NAME_BYTES + (*text == '"' ? 2 : 0) &&
		    (kind == FL_TOKEN_WORD || *text == '"'))
			return true;
	}
	return false;
}

/* Adds the predicate `sql` to `join.tables`, the only ones it may use. */
static bool read_predicate(const struct reader *reader, const json_t *sql, struct fl_join join,
			   struct fl_error *error)
{
	const char *text = plain_text(sql);

	if (!text)
		return fl_fail(error, "every filter and join must be SQL text");
	if (reader->has_format_2 && has_long_name(text) &&
	    read_opaque_predicate(reader->arena, text, &join.predicate))
		return fl_query_add_within(reader->arena, reader->query, &join, error);
	if (!fl_predicate_parse(reader->arena, text, &join.predicate, error) &&
	    !(reader->has_format_2 && read_opaque_predicate(reader->arena, text, &join.predicate)))
		return fl_fail_at(error, "in the predicate \"%.80s\"", text);
	return fl_query_add_within(reader->arena, reader->query, &join, error);
}

static bool read_subquery(struct fl_arena *arena, const json_t *entry, struct fl_table *table,
			  struct fl_error *error)
{
	const json_t *columns = json_object_get(entry, "columns");
	struct fl_buffer select = { 0 };
	const bool passed =
		fl_sql_guard_statement(plain_text(json_object_get(entry, "query")), &select, error);

	table->subquery = passed ? fl_arena_string(arena, select.text) : NULL;
	fl_buffer_free(&select);
	if (!passed)
		return fl_fail_at(error, "in the \"query\" of \"%s\"", table->alias);
	table->column_count = json_array_size(columns);
	table->columns = FL_ARENA_NEW(arena, const char *, table->column_count);
	if (!table->subquery || !table->columns)
		return fl_fail_memory(error);
	for (size_t i = 0; i < table->column_count; i++) {
		const char *name = plain_text(json_array_get(columns, i));

		if (!name)
			return fl_fail(error, "the \"columns\" of \"%s\" must be names",
				       table->alias);
		table->columns[i] = fl_arena_string(arena, name);
		if (!table->columns[i])
			return fl_fail_memory(error);
	}
	return true;
}

static bool read_table(const struct reader *reader, const json_t *entry, struct fl_table *table,
		       struct fl_error *error)
{
	struct fl_arena *arena = reader->arena;
	const bool is_subquery =
		reader->has_format_2 && plain_text(json_object_get(entry, "query"));
	const char *alias = plain_text(json_object_get(entry, "alias"));
	const char *name =
		is_subquery ? FL_SUBQUERY_NAME : plain_text(json_object_get(entry, "table"));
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
	table->only = reader->has_format_2 && json_is_true(json_object_get(entry, "only"));
	table->rows = json_is_number(rows) ? json_number_value(rows) : -1;
	if (json_is_string(schema))
		table->schema = fl_arena_string(arena, json_string_value(schema));
	if (!table->alias || !table->name || (json_is_string(schema) && !table->schema))
		return fl_fail_memory(error);
	return !is_subquery || read_subquery(arena, entry, table, error);
}

static bool read_filters(const struct reader *reader, const json_t *entry, struct fl_error *error)
{
	const json_t *filters = json_object_get(entry, "filters");
	int table = fl_query_find_table(reader->query,
					json_string_value(json_object_get(entry, "alias")));

	for (size_t i = 0; i < json_array_size(filters); i++)
		if (!read_predicate(reader, json_array_get(filters, i),
				    (struct fl_join){ .tables = fl_set_of((size_t)table) }, error))
			return false;
	return true;
}

static bool read_aliases(const struct fl_query *query, const json_t *aliases, uint64_t *tables,
			 struct fl_error *error)
{
	for (size_t i = 0; i < json_array_size(aliases); i++) {
		const char *alias = plain_text(json_array_get(aliases, i));
		int table = alias ? fl_query_find_table(query, alias) : -1;

		if (table < 0)
			return fl_fail(error, "a join names \"%s\", which is not in \"tables\"",
				       alias ? alias : "");
		*tables |= fl_set_of((size_t)table);
	}
	return true;
}

static bool read_special_join(const struct fl_query *query, const json_t *entry,
			      struct fl_special_join *special, struct fl_error *error)
{
	static const char *const kinds[] = { [FL_JOIN_LEFT] = "left",
					     [FL_JOIN_FULL] = "full",
					     [FL_JOIN_SEMI] = "semi",
					     [FL_JOIN_ANTI] = "anti" };
	const char *kind = plain_text(json_object_get(entry, "kind"));

	for (size_t i = FL_JOIN_LEFT; kind && i < FL_COUNT(kinds); i++)
		if (strcmp(kind, kinds[i]) == 0)
			special->kind = (enum fl_join_kind)i;
	if (special->kind == FL_JOIN_INNER)
		return fl_fail(error, "\"kind\" must be left, full, semi or anti");
	return read_aliases(query, json_object_get(entry, "left"), &special->left, error) &&
	       read_aliases(query, json_object_get(entry, "right"), &special->right, error) &&
	       ((special->left != 0 && special->right != 0) ||
		fl_fail(error, "\"left\" and \"right\" must each list some aliases"));
}

static bool read_special_joins(const struct reader *reader, const json_t *entries,
			       struct fl_error *error)
{
	struct fl_query *query = reader->query;
	struct fl_jointree tree;

	if (!entries || !reader->has_format_2)
		return true;
	if (!json_is_array(entries))
		return fl_fail(error, "\"special_joins\" must be an array");
	query->special_join_count = json_array_size(entries);
	query->special_joins =
		FL_ARENA_NEW(reader->arena, struct fl_special_join, query->special_join_count);
	if (!query->special_joins)
		return fl_fail_memory(error);
	for (size_t i = 0; i < query->special_join_count; i++)
		if (!read_special_join(query, json_array_get(entries, i), &query->special_joins[i],
				       error))
			return fl_fail_at(error, "special_joins[%zu]", i);
	return fl_jointree_build(&tree, query, fl_set_all(query->table_count)) ||
	       fl_fail(error, "\"special_joins\" allow no order of joins: each must come after "
			      "those in its inputs, and no table may be on both its sides");
}

static bool read_join(const struct reader *reader, const json_t *entry, struct fl_error *error)
{
	const struct fl_query *query = reader->query;
	const json_t *on = reader->has_format_2 ? json_object_get(entry, "on") : NULL;
	struct fl_join join = { .implied = json_is_true(json_object_get(entry, "implied")) };

	if (!read_aliases(query, json_object_get(entry, "aliases"), &join.tables, error))
		return false;
	if (fl_set_size(join.tables) < 2)
		return fl_fail(error, "every entry of \"joins\" needs two or more \"aliases\"");
	if (on && !json_is_null(on)) {
		const size_t index = (size_t)json_integer_value(on);

		join.on = json_is_integer(on) && index < query->special_join_count
				  ? &query->special_joins[index]
				  : NULL;
		if (!join.on || join.tables != (join.on->left | join.on->right))
			return fl_fail(error, "a join's \"on\" must be the index of the entry of "
					      "\"special_joins\" that has its aliases");
	}
	return read_predicate(reader, json_object_get(entry, "sql"), join, error);
}

static bool read_query(const struct reader *reader, const json_t *record, struct fl_error *error)
{
	struct fl_query *query = reader->query;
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
	*query = (struct fl_query){ .tables = FL_ARENA_NEW(reader->arena, struct fl_table, count),
				    .table_count = count };
	if (!query->tables)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		if (!read_table(reader, json_array_get(tables, i), &query->tables[i], error))
			return false;
	if (!fl_query_index_tables(reader->arena, query, error) ||
	    !read_special_joins(reader, json_object_get(record, "special_joins"), error))
		return false;
	for (size_t i = 0; i < count; i++)
		if (!read_filters(reader, json_array_get(tables, i), error))
			return false;
	for (size_t i = 0; i < json_array_size(joins); i++)
		if (!read_join(reader, json_array_get(joins, i), error))
			return false;
	return true;
}

bool fl_query_from_json(struct fl_arena *arena, const json_t *fields, int format,
			struct fl_query *query, struct fl_error *error)
{
	const struct reader reader = { arena, query, format >= FL_RECORD_FORMAT_2 };

	return read_query(&reader, fields, error);
}

bool fl_query_from_record(struct fl_record *record, struct fl_query *query, struct fl_error *error)
{
	static const char *const fields[] = { "tables", "joins", "special_joins" };
	json_t *parts = json_object();
	bool read = parts || fl_fail_memory(error);

	for (size_t i = 0; read && i < FL_COUNT(fields); i++) {
		if (!fl_record_has(record, FL_PATH(fields[i])))
			continue;

		json_t *part = fl_record_json(record, FL_PATH(fields[i]), error);

		read = part &&
		       (json_object_set_new(parts, fields[i], part) == 0 || fl_fail_memory(error));
	}
	read = read &&
	       fl_query_from_json(record->arena, parts, fl_record_format(record), query, error);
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
