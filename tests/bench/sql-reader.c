/* Each step of lib/filter/sql that libpg_query also offers, done both ways on the queries of a
 * file. Prints a line for each: its name, and the library's time over ours. */
#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>
#include <time.h>

#include "check.h"
#include "filter/sql/extent.h"
#include "filter/sql/script.h"

enum { TURNS = 5 };

struct query {
	const char *sql;
	struct fl_sql_tree tree;
	PgQueryProtobufParseResult packed;
};

typedef void step(const struct query *query);

static struct fl_error error;

static void our_scanner(const struct query *query)
{
	struct fl_arena arena = { 0 };
	struct fl_tokens tokens;

	REQUIRE(fl_tokens_read(&arena, query->sql, &tokens, &error));
	fl_arena_free(&arena);
}

static void library_scanner(const struct query *query)
{
	const PgQueryScanResult result = pg_query_scan(query->sql);
	PgQuery__ScanResult *tokens = pg_query__scan_result__unpack(
		NULL, result.pbuf.len, (const uint8_t *)result.pbuf.data);

	REQUIRE(tokens && !result.error);
	pg_query__scan_result__free_unpacked(tokens, NULL);
	pg_query_free_scan_result(result);
}

static void our_tree(const struct query *query)
{
	struct fl_arena arena = { 0 };
	struct fl_sql_tree tree;

	REQUIRE(fl_sql_parse(&arena, query->sql, &tree, &error));
	fl_arena_free(&arena);
}

static void library_tree(const struct query *query)
{
	const PgQueryProtobufParseResult result = pg_query_parse_protobuf(query->sql);
	PgQuery__ParseResult *tree = pg_query__parse_result__unpack(
		NULL, result.parse_tree.len, (const uint8_t *)result.parse_tree.data);

	REQUIRE(tree && !result.error);
	pg_query__parse_result__free_unpacked(tree, NULL);
	pg_query_free_protobuf_parse_result(result);
}

static void our_deparser(const struct query *query)
{
	struct fl_arena arena = { 0 };
	const struct fl_tokens *tokens = &query->tree.tokens;

	REQUIRE(fl_extent_text(&arena, tokens, (struct fl_extent){ 0, tokens->count }, false));
	fl_arena_free(&arena);
}

static void library_deparser(const struct query *query)
{
	const PgQueryDeparseResult result = pg_query_deparse_protobuf(query->packed.parse_tree);

	REQUIRE(!result.error);
	pg_query_free_deparse_result(result);
}

/* Processor time, in the fastest turn. */
static double time_step(step *run, const struct query *queries, size_t count)
{
	double least = INFINITY;

	for (int turn = 0; turn < TURNS; turn++) {
		const clock_t start = clock();

		for (size_t i = 0; i < count; i++)
			run(&queries[i]);
		least = fmin(least, (double)(clock() - start));
	}
	return least;
}

static void compare(const char *name, step *ours, step *library, const struct query *queries,
		    size_t count)
{
	printf("%s %.1f\n", name,
	       time_step(library, queries, count) / time_step(ours, queries, count));
}

int main(void)
{
	struct fl_arena arena = { 0 };
	struct fl_reader reader;
	struct fl_script script = { .reader = &reader };
	struct fl_statement statement = { 0 };
	struct query *queries = NULL;
	size_t count = 0;

	REQUIRE(fl_reader_open(&reader, "-", &error));
	while (fl_script_next(&script, &statement, &error) && statement.sql.length > 0) {
		queries = fl_arena_grow(&arena, queries, count, sizeof(*queries));
		REQUIRE(queries);

		struct query *query = &queries[count++];

		query->sql = fl_arena_string(&arena, statement.sql.text);
		REQUIRE(query->sql && fl_sql_parse(&arena, query->sql, &query->tree, &error));
		query->packed = pg_query_parse_protobuf(query->sql);
	}
	REQUIRE(count > 0);
	compare("scanner", our_scanner, library_scanner, queries, count);
	compare("tree", our_tree, library_tree, queries, count);
	compare("deparser", our_deparser, library_deparser, queries, count);
	for (size_t i = 0; i < count; i++)
		pg_query_free_protobuf_parse_result(queries[i].packed);
	fl_buffer_free(&statement.sql);
	fl_script_free(&script);
	fl_reader_close(&reader);
	fl_arena_free(&arena);
	return 0;
}
