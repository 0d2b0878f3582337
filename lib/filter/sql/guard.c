#include "filter/sql/guard.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "filter/sql/newer.h"
#include "filter/sql/pasted.h"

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

/* Any name may be that of a function, since only a parser could tell. */
static bool check_name(const struct fl_tokens *tokens, size_t index, struct fl_error *error)
{
	const struct fl_token *token = &tokens->items[index];
	const char *text = tokens->text + token->start;
	const bool is_quoted = *text == '"';
	const size_t length = token->length - (is_quoted ? 2 : 0);
	char name[64] = { 0 }; /* the server cuts a longer one short too */

	if (is_quoted && fl_token_is_symbol(tokens, index - 1, '&'))
		return fl_fail(error, "a name with Unicode escapes is refused");
	for (size_t i = 0; i < length && i < sizeof(name) - 1; i++)
		name[i] = (char)tolower((unsigned char)text[is_quoted + i]);
	return check_function(name, error);
}

/* A word after a dot counts too, since the dot may end a number: 1_000. INTO t */
static bool is_one_of(const struct fl_tokens *tokens, size_t index, const char *const *keywords)
{
	for (; *keywords && index < tokens->count; keywords++)
		if (tokens->items[index].length == strlen(*keywords) &&
		    strncasecmp(tokens->text + tokens->items[index].start, *keywords,
				strlen(*keywords)) == 0)
			return true;
	return false;
}

static bool check_token(const struct fl_tokens *tokens, size_t index, struct fl_error *error)
{
	static const char *const writes[] = { "insert", "update", "delete", "merge", "into", NULL };
	static const char *const locks[] = { "share", "key", "no", "update", NULL };
	const struct fl_token *token = &tokens->items[index];
	const char *text = tokens->text + token->start;
	const char partner = tokens->text[tokens->items[token->partner].start];

	if (fl_token_is_symbol(tokens, index, ';'))
		return fl_fail(error, "several statements are refused: only one SELECT is allowed");
	/* To newer servers a vertical tab is white space, across which a string may go on, and in
	 * 0x1$a$ a string may start. */
	if (token->kind == FL_TOKEN_UNFINISHED || *text == '\v' ||
	    (token->kind == FL_TOKEN_WORD && memchr(text, '$', token->length)))
		return fl_fail(error, "a quote or a comment has no clear end");
	if (token->kind == FL_TOKEN_SYMBOL && strchr("()[]", *text) &&
	    !(token->partner != index &&
	      (*text == '(' || *text == ')') == (partner == '(' || partner == ')')))
		return fl_fail(error, "the brackets do not match");
	if (is_one_of(tokens, index - 1, (const char *const[]){ "for", NULL }) &&
	    is_one_of(tokens, index, locks))
		return fl_fail(error, "FOR UPDATE and FOR SHARE are refused: they lock rows");
	if (is_one_of(tokens, index, writes))
		return fl_fail(error, "%.*s is refused: only SELECT is allowed", (int)token->length,
			       text);
	return (token->kind != FL_TOKEN_WORD && *text != '"') || check_name(tokens, index, error);
}

/* The same rules for a statement that has no tree. They are stricter here: a column that is called
 * "nextval", or update without quotes, is refused too. */
static bool guard_tokens(const struct fl_tokens *tokens, struct fl_error *error)
{
	static const char *const starts[] = { "select", "with", "values", "table", NULL };
	size_t first, last;

	find_statement(tokens, &first, &last);
	for (size_t i = first; i <= last; i++)
		if (!check_token(tokens, i, error))
			return false;
	while (fl_token_is_symbol(tokens, first, '('))
		first++;
	return is_one_of(tokens, first, starts) || fl_fail(error, "only SELECT is allowed");
}

/* Fills in the tree's tokens at least. */
static bool guard_text(struct fl_arena *arena, const char *sql, struct fl_sql_tree *tree,
		       struct fl_error *error)
{
	struct fl_error failure;

	if (fl_sql_parse(arena, sql, tree, &failure))
		return fl_sql_guard_tree(tree, error);
	if (fl_tokens_read(arena, sql, &tree->tokens, NULL) &&
	    fl_pasted_check(&tree->tokens, NULL) &&
	    fl_sql_has_newer_syntax(&tree->tokens, failure.message))
		return guard_tokens(&tree->tokens, error);
	return fl_fail(error, "%s", failure.message);
}

bool fl_sql_guard_statement(const char *sql, struct fl_buffer *statement, struct fl_error *error)
{
	struct fl_arena arena = { 0 };
	struct fl_sql_tree tree;
	bool passed = guard_text(&arena, sql, &tree, error);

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
