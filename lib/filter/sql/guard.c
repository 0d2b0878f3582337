#include "filter/sql/guard.h"

#include <ctype.h>
#include <string.h>

/* Functions of PostgreSQL and its contributed modules that a read-only transaction does not stop
 * from having an effect. A final * stands for any ending. */
static const char *const forbidden_functions[] = {
	/* Settings and sequences. */
	"set_config", "nextval", "setval",
	/* Large objects and files. */
	"lo_*", "lowrite", "pg_file_*",
	/* Those that run SQL from a string, out of this guard's sight. */
	"dblink*", "query_to_xml*", "cursor_to_xml*", "ts_stat", "ts_rewrite", "crosstab*",
	"connectby", "xpath_table",
	/* Other sessions. */
	"pg_terminate_backend", "pg_cancel_backend", "pg_notify", "pg_advisory_*",
	"pg_try_advisory_*",
	/* The server, its statistics, its write-ahead log and its replication. */
	"pg_reload_conf", "pg_rotate_logfile*", "pg_logfile_rotate", "pg_log_*", "pg_promote",
	"pg_stat_reset*", "pg_stat_statements_reset", "pg_restore_*", "pg_clear_*", "pg_switch_wal",
	"pg_wal_replay_*", "pg_backup_*", "pg_start_backup", "pg_stop_backup", "pg_create_*",
	"pg_copy_*", "pg_drop_*", "pg_replication_*", "pg_sync_replication_slots", "pg_logical_*",
	"autoprewarm_*",
	/* Catalogs, indexes and pages. */
	"pg_import_system_collations", "pg_nextoid", "binary_upgrade_*", "brin_summarize_*",
	"brin_desummarize_range", "gin_clean_pending_list", "heap_force_*",
	"pg_truncate_visibility_map"
};

static bool check_function(const char *name, struct fl_error *error)
{
	for (size_t i = 0; name && i < FL_COUNT(forbidden_functions); i++) {
		const char *pattern = forbidden_functions[i];

		if (*pattern != *name)
			continue;

		size_t length = strcspn(pattern, "*");

		if (strncmp(name, pattern, length) == 0 && (pattern[length] || !name[length]))
			return fl_fail(
				error,
				"%s() is refused: it could change the database or the session",
				name);
	}
	return true;
}

static bool check_node(const struct fl_node *node, bool reads_function, struct fl_error *error)
{
	if (fl_node_is(node, "FuncCall"))
		return check_function(fl_node_last_name(node, "funcname"), error);
	/* x.f calls f(x) if x is a function in FROM, and (x).f does so for any x. */
	if (reads_function && fl_node_is(node, "ColumnRef"))
		return check_function(fl_node_last_name(node, "fields"), error);
	if (fl_node_is(node, "A_Indirection")) {
		FL_NODE_FOREACH(step, fl_node_get(node, "indirection"))
			if (!check_function(fl_node_text(step, "sval"), error))
				return false;
	}
	if (fl_node_is(node, "LockingClause"))
		return fl_fail(error, "FOR UPDATE and FOR SHARE are refused: they lock rows");
	if (*node->field == 'i' && strcmp(node->field, "intoClause") == 0)
		return fl_fail(error, "SELECT INTO is refused: it creates a table");
	if (fl_node_is(node, "CommonTableExpr") &&
	    !fl_node_is(fl_node_get(node, "ctequery"), "SelectStmt"))
		return fl_fail(
			error,
			"a WITH clause that changes data is refused: only SELECT is allowed");
	return true;
}

static bool check_below(const struct fl_node *node, bool reads_function, struct fl_error *error)
{
	if (!check_node(node, reads_function, error))
		return false;
	FL_NODE_FOREACH(child, node)
		if (!child->text && !check_below(child, reads_function, error))
			return false;
	return true;
}

/* The tokens of the only statement, without semicolons. */
static void find_statement(const struct fl_tokens *tokens, size_t *first, size_t *last)
{
	for (*first = 0; fl_token_is_symbol(tokens, *first, ';');)
		++*first;
	for (*last = tokens->count - 1; fl_token_is_symbol(tokens, *last, ';');)
		--*last;
}

static bool refuse_statement(const struct fl_sql_tree *tree, struct fl_error *error)
{
	char name[32] = { 0 };
	size_t first, last;

	find_statement(&tree->tokens, &first, &last);

	const struct fl_token *word = &tree->tokens.items[first];
	const char *text = tree->tokens.text + word->start;
	size_t length = word->length;

	/* WITH ... DELETE is a DeleteStmt. */
	if (fl_token_is_keyword(&tree->tokens, first, "with")) {
		text = tree->statement->type;
		length = strlen(text) - strlen("Stmt");
	}
	for (size_t i = 0; i < length && i < sizeof(name) - 1; i++)
		name[i] = (char)toupper((unsigned char)text[i]);
	return fl_fail(error, "%s is refused: only SELECT is allowed", name);
}

bool fl_sql_guard_tree(const struct fl_sql_tree *tree, struct fl_error *error)
{
	if (!tree->statement)
		return fl_fail(error, "the SQL is empty");
	if (tree->statement_count > 1)
		return fl_fail(error, "several statements are refused: only one SELECT is allowed");
	if (!fl_node_is(tree->statement, "SelectStmt"))
		return refuse_statement(tree, error);
	return check_below(tree->statement, fl_node_find(tree->statement, "RangeFunction") != NULL,
			   error);
}

bool fl_sql_guard_statement(const char *sql, struct fl_buffer *statement, struct fl_error *error)
{
	struct fl_arena arena = { 0 };
	struct fl_sql_tree tree;
	bool passed = fl_sql_parse(&arena, sql, &tree, error) && fl_sql_guard_tree(&tree, error);

	if (passed) {
		const struct fl_token *tokens = tree.tokens.items;
		size_t first, last;

		find_statement(&tree.tokens, &first, &last);
		fl_buffer_add_bytes(statement, sql + tokens[first].start,
				    tokens[last].start + tokens[last].length - tokens[first].start);
	}
	fl_arena_free(&arena);
	return passed && fl_buffer_check(statement, error);
}

bool fl_sql_guard(const char *sql, struct fl_error *error)
{
	struct fl_buffer statement = { 0 };
	bool passed = fl_sql_guard_statement(sql, &statement, error);

	fl_buffer_free(&statement);
	return passed;
}
