/* Any text as a query. Every predicate that is cut out of one must read back as itself, and the
 * whole must pass the guard when it is put together again. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/text.h"
#include "filter/sql/compose.h"
#include "filter/sql/guard.h"
#include "filter/sql/select.h"

int LLVMFuzzerTestOneInput(const char *data, size_t size);

static void require(bool holds, const char *sql)
{
	if (!holds) {
		fprintf(stderr, "cut wrongly: %s\n", sql);
		abort();
	}
}

static void check_predicate(struct fl_arena *arena, const struct fl_predicate *predicate)
{
	struct fl_predicate again;

	require(fl_predicate_parse(arena, predicate->sql, &again, NULL) &&
			strcmp(again.sql, predicate->sql) == 0 &&
			again.column_count == predicate->column_count,
		predicate->sql);
	for (size_t i = 0; i < predicate->child_count; i++)
		check_predicate(arena, &predicate->children[i]);
	for (size_t i = 0; i < predicate->operand_count; i++)
		require(fl_predicate_parse(arena, predicate->operands[i].sql, &again, NULL),
			predicate->operands[i].sql);
}

int LLVMFuzzerTestOneInput(const char *data, size_t size)
{
	struct fl_arena arena = { 0 };
	struct fl_buffer whole = { 0 };
	const struct fl_select_options options = { 0 };
	const char *sql = fl_arena_copy(&arena, data, size);
	struct fl_query query;
	struct fl_error error;

	if (sql && fl_text_check(sql, size, NULL, &error) &&
	    fl_select_analyse(&arena, sql, &options, &query, &error)) {
		for (size_t i = 0; i < query.join_count; i++)
			check_predicate(&arena, &query.joins[i].predicate);
		for (size_t table = 0; table < query.table_count; table++)
			for (size_t i = 0; i < query.tables[table].filter_count; i++)
				check_predicate(&arena, &query.tables[table].filters[i]);
		fl_query_append_subplan_sql(&whole, &query, fl_set_all(query.table_count), "1");
		require(fl_sql_guard(fl_buffer_text(&whole), &error), fl_buffer_text(&whole));
	}
	fl_buffer_free(&whole);
	fl_arena_free(&arena);
	return 0;
}
