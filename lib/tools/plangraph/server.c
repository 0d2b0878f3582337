#include "tools/plangraph/server.h"

#include <string.h>

#include "filter/db/blocks.h"
#include "filter/db/statement.h"
#include "filter/record/vectors.h"
#include "filter/sql/compose.h"
#include "filter/sql/fields.h"
#include "filter/sql/guard.h"
#include "tools/plangraph/update.h"

struct statement {
	struct fl_task *task;
	struct fl_db *db;
	const char *sql;
	size_t block_count;
};

struct block {
	json_t *fields; /* as the server described it */
	int number;
	const char *uncountable; /* the reason; if there is one, what follows is not set */
	int format;
	struct fl_query query;
	struct fl_subplans subplans;
	const char *own_sql; /* NULL if the statement serves as it is */
};

/* The server has the last word on syntax, but the bundled parser knows the better message for much
 * that is no SELECT. */
static bool check_kind(struct fl_arena *arena, const char *sql, struct fl_error *error)
{
	struct fl_sql_tree tree;

	return !fl_sql_parse(arena, sql, &tree, NULL) ||
	       (tree.statement_count == 1 && fl_node_is(tree.statement, "SelectStmt") &&
		!fl_node_get(tree.statement, "intoClause")) ||
	       fl_sql_guard_tree(&tree, error);
}

/* Adds the bundled parser's account of a syntax error, if that names a cause such as a curly quote.
 */
static void explain_refusal(const char *sql, const struct fl_params *params, struct fl_error *error)
{
	struct fl_arena arena = { 0 };
	struct fl_sql_tree tree;
	struct fl_error cause;

	if (strstr(error->message, "sub-plans"))
		fl_error_set(error, "%s; raise --max-subplans", error->message);
	else if (strstr(error->message, "bind message"))
		fl_error_set(error,
			     "the record's \"params\" has %d values, and needs one for each of $1, "
			     "$2 and so on (%s)",
			     params->count, error->message);
	else if (!fl_sql_parse(&arena, sql, &tree, &cause) &&
		 strncmp(cause.message, "syntax error", strlen("syntax error")) != 0)
		fl_error_set(error, "%s (%s)", error->message, cause.message);
	fl_arena_free(&arena);
}

static bool has_format_2_fields(const json_t *fields)
{
	const json_t *tables = json_object_get(fields, "tables");

	for (size_t i = 0; i < json_array_size(tables); i++)
		if (json_object_get(json_array_get(tables, i), "query") ||
		    json_object_get(json_array_get(tables, i), "only"))
			return true;
	return json_array_size(json_object_get(fields, "special_joins")) > 0;
}

/* Reads the query in the lowest format that can hold it. */
static bool read_query(struct fl_arena *arena, struct block *block, struct fl_error *error)
{
	block->format = FL_RECORD_FORMAT;
	if (!has_format_2_fields(block->fields) &&
	    fl_query_from_json(arena, block->fields, block->format, &block->query, NULL))
		return true;
	block->format = FL_RECORD_FORMAT_2;
	return fl_query_from_json(arena, block->fields, block->format, &block->query, error);
}

static bool read_subplans(struct fl_arena *arena, struct block *block, struct fl_error *error)
{
	const json_t *entries = json_object_get(block->fields, "subplans");
	struct fl_subplans *subplans = &block->subplans;
	size_t kept = 0;

	*subplans = (struct fl_subplans){
		.alias_count = block->query.table_count,
		.count = json_array_size(entries),
		.sets = FL_ARENA_NEW(arena, uint64_t, json_array_size(entries)),
	};
	if (!subplans->sets)
		return fl_fail_memory(error);
	memcpy(subplans->aliases, block->query.aliases,
	       subplans->alias_count * sizeof *subplans->aliases);
	for (size_t i = 0; i < subplans->count; i++)
		subplans->sets[i] = fl_db_block_subplan(block->fields, json_array_get(entries, i),
							subplans->aliases, subplans->alias_count);
	if (!fl_subplans_sort(subplans, error))
		return false;
	/* From 16, the planner can have two joins of the same tables. */
	for (size_t i = 0; i < subplans->count; i++)
		if (kept == 0 || subplans->sets[kept - 1] != subplans->sets[i])
			subplans->sets[kept++] = subplans->sets[i];
	subplans->count = kept;
	return true;
}

static const char *compose(struct fl_arena *arena, const struct fl_query *query,
			   const json_t *outputs)
{
	struct fl_buffer list = { 0 }, sql = { 0 };

	for (size_t i = 0; i < json_array_size(outputs); i++)
		fl_buffer_format(&list, "%s%s", i > 0 ? ", " : "",
				 json_string_value(json_array_get(outputs, i)));
	fl_query_append_subplan_sql(&sql, query, fl_set_all(query->table_count),
				    list.length > 0 ? list.text : "1");

	const char *text = list.failed || sql.failed ? NULL : fl_arena_string(arena, sql.text);

	fl_buffer_free(&list);
	fl_buffer_free(&sql);
	return text;
}

bool fl_block_is_unedited(struct fl_record *record, const char *sql)
{
	struct fl_query query;

	if (!fl_record_has(record, FL_PATH("block", "statement")) ||
	    !fl_query_from_record(record, &query, NULL))
		return false;

	const char *written = compose(record->arena, &query, NULL);
	const char *from = written ? written + strlen("SELECT 1") : NULL;

	return from && strlen(from) < strlen(sql) &&
	       strcmp(sql + strlen(sql) - strlen(from), from) == 0;
}

/* A role may read a view, say, but not the tables that the planner finds behind it. WHERE false
 * spares the server planning it again. */
static bool server_accepts(const struct statement *statement, const char *sql,
			   struct fl_error *error)
{
	const char *trial =
		fl_arena_format(statement->task->arena,
				"EXPLAIN SELECT FROM (%s OFFSET 0) AS block WHERE false", sql);
	PGresult *result = trial ? fl_db_query(statement->db, trial, error) : NULL;
	const bool accepted = result != NULL;

	PQclear(result);
	return accepted || (!trial && fl_fail_memory(error));
}

static bool give_up(struct fl_arena *arena, struct block *block, struct fl_error *error)
{
	block->uncountable = fl_arena_string(arena, error->message);
	return block->uncountable || fl_fail_memory(error);
}

static bool read_block(const struct statement *statement, struct block *block,
		       struct fl_error *error)
{
	struct fl_arena *arena = statement->task->arena;

	block->number = (int)json_integer_value(json_object_get(block->fields, "number"));
	block->uncountable = json_string_value(json_object_get(block->fields, "uncountable"));
	if (block->uncountable)
		return true;
	if (!read_query(arena, block, error))
		return give_up(arena, block, error);

	const char *sql = compose(arena, &block->query, json_object_get(block->fields, "outputs"));

	if (!sql)
		return fl_fail_memory(error);
	if (!fl_sql_guard(sql, error))
		return give_up(arena, block, error);
	if (!server_accepts(statement, sql, error))
		return fl_db_last_failure(statement->db) == FL_DB_REFUSED &&
		       give_up(arena, block, error);
	/* The other programs run a record's SQL only if the bundled parser has checked it. */
	if (statement->block_count > 1 || block->number != 1 || !fl_sql_guard(statement->sql, NULL))
		block->own_sql = sql;
	return read_subplans(arena, block, error);
}

static void write_identity(const struct statement *statement, const struct block *block,
			   struct fl_record *record)
{
	const struct fl_task *task = statement->task;
	const char *id = fl_record_label(record, "id", NULL);

	fl_record_set_number(record, FL_PATH("block", "number"), block->number);
	if (statement->block_count < 2)
		return;
	id = id ? id : fl_arena_format(task->arena, "q%zu", task->index + 1);

	const char *own = id ? fl_arena_format(task->arena, "%s.%d", id, block->number) : NULL;

	if (own) {
		fl_record_set_string(record, FL_PATH("block", "of"), id);
		fl_record_set_string(record, FL_PATH("id"), own);
	}
}

static void move_statement_into_block(const struct statement *statement, struct fl_record *record)
{
	const struct fl_span params = fl_record_raw(record, FL_PATH("params"));
	struct fl_buffer json = { 0 };

	fl_record_set_string(record, FL_PATH("block", "statement"), statement->sql);
	if (!params.text)
		return;
	fl_buffer_add_bytes(&json, params.text, params.length);
	fl_record_set_raw(record, FL_PATH("block", "params"), &json);
	fl_record_remove(record, FL_PATH("params"));
	fl_buffer_free(&json);
}

static void write_block(const struct statement *statement, const struct block *block,
			struct fl_record *record)
{
	static const char *const query_fields[] = { "sql", "tables", "joins", "subplans" };
	const json_t *special_joins = json_object_get(block->fields, "special_joins");

	fl_record_forget_block(record);
	fl_record_remove(record, FL_PATH("block"));
	write_identity(statement, block, record);
	if (block->uncountable || block->own_sql)
		move_statement_into_block(statement, record);
	if (block->uncountable || block->format == FL_RECORD_FORMAT_2)
		fl_record_set_number(record, FL_PATH("format"), FL_RECORD_FORMAT_2);
	if (block->uncountable) {
		fl_record_set_string(record, FL_PATH("block", "uncountable"), block->uncountable);
		for (size_t i = 0; i < FL_COUNT(query_fields); i++)
			fl_record_remove(record, FL_PATH(query_fields[i]));
		return;
	}
	if (block->own_sql)
		fl_record_set_string(record, FL_PATH("sql"), block->own_sql);
	fl_record_set_json(record, FL_PATH("tables"), json_object_get(block->fields, "tables"));
	if (json_array_size(special_joins) > 0)
		fl_record_set_json(record, FL_PATH("special_joins"), special_joins);
	fl_record_set_json(record, FL_PATH("joins"), json_object_get(block->fields, "joins"));
	fl_record_set_subplans(record, FL_PATH("subplans"), &block->subplans);
}

static bool record_has_block(struct fl_record *record, const struct block *block)
{
	struct fl_query old;

	return !block->uncountable && !block->own_sql &&
	       fl_record_has(record, FL_PATH("block", "number")) &&
	       fl_query_from_record(record, &old, NULL) &&
	       fl_queries_are_same(&old, &block->query) &&
	       fl_record_lists_subplans(record, &block->subplans);
}

/* Each block's record starts as a copy of the statement's, so that it has the user's own fields. */
static bool add_record(const struct statement *statement, const struct block *block,
		       struct fl_error *error)
{
	struct fl_task *task = statement->task;
	struct fl_buffer text = { 0 };
	struct fl_record copy;

	if (record_has_block(task->record, block)) {
		fl_record_write(task->record, &task->output);
		return true;
	}
	fl_task_drop_stale_numbers(task);
	fl_record_write(task->record, &text);

	const bool copied = fl_buffer_check(&text, error) &&
			    fl_record_parse(&copy, text.text, text.length, task->arena, error);

	fl_buffer_free(&text);
	if (!copied)
		return false;
	write_block(statement, block, &copy);
	fl_record_write(&copy, &task->output);
	return fl_record_check(&copy, error);
}

/* The top block is planned last if it has a subquery in WHERE, but is written first. */
static json_t *block_by_rank(const json_t *blocks, size_t rank)
{
	for (size_t i = 0; i < json_array_size(blocks); i++)
		if (json_integer_value(json_object_get(json_array_get(blocks, i), "number")) == 1)
			return json_array_get(blocks, rank == 0 ? i : rank <= i ? rank - 1 : rank);
	return json_array_get(blocks, rank);
}

bool fl_graph_blocks(struct fl_task *task, struct fl_db *db, const char *sql,
		     const struct fl_plangraph_options *options, struct fl_error *error)
{
	struct fl_params params;

	if (!check_kind(task->arena, sql, error) ||
	    !fl_record_params(task->record, FL_PATH("params"), &params, error))
		return false;

	json_t *blocks =
		fl_db_describe_blocks(db, sql, &params, options->max_subplans, false, error);

	if (!blocks) {
		if (fl_db_last_failure(db) == FL_DB_REFUSED)
			explain_refusal(sql, &params, error);
		return false;
	}

	const struct statement statement = { task, db, sql, json_array_size(blocks) };
	bool written = true;

	task->replaced = true;
	if (statement.block_count == 0 && !options->dot)
		written = add_record(
			&statement,
			&(struct block){ .number = 1, .uncountable = "it reads no table" }, error);
	for (size_t i = 0; written && i < statement.block_count; i++) {
		struct block block = { .fields = block_by_rank(blocks, i) };

		written = read_block(&statement, &block, error) &&
			  (options->dot
				   ? block.uncountable || fl_task_draw(task, &block.subplans, error)
				   : add_record(&statement, &block, error));
	}
	json_decref(blocks);
	return written;
}
