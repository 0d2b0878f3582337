#include "tools/generate/rewrite.h"

#include <stdint.h>

#include "filter/sql/guard.h"

/* A guarded statement, without its semicolon, and its tokens. */
struct select {
	struct fl_arena arena;
	struct fl_buffer sql;
	struct fl_tokens tokens;
};

static bool select_open(struct select *select, const char *sql, struct fl_error *error)
{
	return fl_sql_guard_statement(sql, &select->sql, error) &&
	       fl_buffer_check(&select->sql, error) &&
	       fl_tokens_read(&select->arena, select->sql.text, &select->tokens, error);
}

static void select_close(struct select *select)
{
	fl_buffer_free(&select->sql);
	fl_arena_free(&select->arena);
}

/* Appends the text from token `first` up to token `last`, and a space. */
static void add_span(struct fl_buffer *statement, const struct select *select, size_t first,
		     size_t last)
{
	const struct fl_token *items = select->tokens.items;

	if (first < last)
		fl_buffer_add_bytes(statement, select->sql.text + items[first].start,
				    fl_token_end(&select->tokens, last - 1) - items[first].start);
	fl_buffer_add_char(statement, ' ');
}

static bool has_clause(const struct fl_tokens *tokens, const char *words)
{
	return fl_find_clause(tokens, 0, words) < tokens->count;
}

/* The FROM that ends the select list, which is not that of IS DISTINCT FROM. */
static size_t find_from(const struct fl_tokens *tokens)
{
	size_t from = fl_find_clause(tokens, 0, "from");

	while (from < tokens->count && fl_token_is_one_of(tokens, from - 1, "distinct"))
		from = fl_find_clause(tokens, from + 1, "from");
	return from;
}

static void add_positions(struct fl_buffer *statement, const char *opening, size_t columns)
{
	for (size_t column = 1; column <= columns; column++)
		fl_buffer_format(statement, "%s%zu", column == 1 ? opening : ", ", column);
}

bool fl_rewrite_repeatable(const char *sql, size_t sorted_columns, size_t limit,
			   struct fl_buffer *statement, struct fl_error *error)
{
	struct select select = { 0 };
	const struct fl_tokens *tokens = &select.tokens;
	bool ok = select_open(&select, sql, error);

	if (ok) {
		size_t order = fl_find_clause(tokens, 0, "order");
		size_t after_order = fl_find_clause(tokens, order, "limit offset fetch");
		/* More sort keys would change which rows FETCH FIRST ... WITH TIES returns. */
		bool break_ties = order < tokens->count &&
				  fl_find_clause(tokens, after_order, "ties") == tokens->count;

		fl_buffer_add(statement, "SELECT * FROM (");
		add_span(statement, &select, 0, after_order);
		if (break_ties)
			add_positions(statement, ", ", sorted_columns);
		fl_buffer_add_char(statement, ' ');
		add_span(statement, &select, after_order, tokens->count);
		fl_buffer_add(statement, ") AS sample");
		if (!break_ties)
			add_positions(statement, " ORDER BY ", sorted_columns);
		fl_buffer_format(statement, " LIMIT %zu", limit);
	}
	select_close(&select);
	return ok && fl_buffer_check(statement, error);
}

bool fl_rewrite_validation(const char *sql, struct fl_buffer *statement, struct fl_error *error)
{
	fl_buffer_add(statement, "WITH unused AS (");
	if (!fl_sql_guard_statement(sql, statement, error))
		return false;
	fl_buffer_add(statement, ") SELECT");
	return fl_buffer_check(statement, error);
}

bool fl_rewrite_probe(const char *sql, struct fl_buffer *statement, struct fl_error *error)
{
	struct select select = { 0 };
	const struct fl_tokens *tokens = &select.tokens;
	bool ok = select_open(&select, sql, error);

	if (ok) {
		size_t from = find_from(tokens);

		fl_buffer_add(statement, "SELECT WHERE EXISTS (");
		if (from == tokens->count ||
		    has_clause(tokens, "having offset union intersect except")) {
			add_span(statement, &select, 0, tokens->count);
		} else {
			add_span(statement, &select, 0, fl_find_clause(tokens, 0, "select"));
			fl_buffer_add(statement, "SELECT ");
			add_span(statement, &select, from,
				 fl_find_clause(tokens, from, "group window order limit fetch"));
		}
		fl_buffer_add_char(statement, ')');
	}
	select_close(&select);
	return ok && fl_buffer_check(statement, error);
}

size_t fl_select_width(const struct fl_tokens *tokens)
{
	size_t from = find_from(tokens), width = 1;
	size_t select = fl_find_clause(tokens, 0, "select");

	if (select >= from || fl_token_is_one_of(tokens, from - 1, "*"))
		return SIZE_MAX;
	for (size_t i = select; (i = fl_find_clause(tokens, i + 1, ",")) < from; width++)
		if (fl_token_is_one_of(tokens, i - 1, "*"))
			return SIZE_MAX;
	return width;
}
