#include "check.h"
#include "filter/sql/guard.h"

static void check_refused(const char *sql, const char *cause)
{
	struct fl_error error = { "" };

	if (!CHECK(!fl_sql_guard(sql, &error) && strstr(error.message, cause)))
		printf("%.60s: \"%s\" does not say %s\n", sql, error.message, cause);
}

static void whatever_could_write_is_refused_by_name(void)
{
	static const char *const cases[][2] = {
		{ "-- nothing", "empty" },
		{ "SELECT 1; SELECT 2", "several statements" },
		{ "SELECT '\\'; COMMIT; --'", "several statements" },
		{ "set transaction read write", "SET is refused" },
		{ "/* SELECT */ drop table t", "DROP is refused" },
		{ "EXPLAIN ANALYZE SELECT 1", "EXPLAIN is refused" },
		{ "WITH w AS (SELECT 1) DELETE FROM t", "DELETE is refused" },
		{ "WITH w AS (DELETE FROM t RETURNING 1) SELECT 1", "changes data" },
		{ "SELECT 1 INTO t", "SELECT INTO" },
		{ "SELECT 1 INTO t UNION SELECT 2", "SELECT INTO" },
		{ "SELECT (SELECT 1 FROM t FOR KEY SHARE)", "FOR UPDATE" },
		{ "SELECT pg_catalog.SET_CONFIG('a', 'b', false)", "set_config" },
		{ "SELECT U&\"s\\0065t_config\"('a', 'b', false)", "set_config" },
		{ "SELECT 1 FROM t ORDER BY lo_unlink(1)", "lo_unlink" },
		{ "SELECT (1::oid).lo_unlink", "lo_unlink" },
		{ "SELECT n.pg_terminate_backend FROM abs(1) n", "pg_terminate_backend" },
		{ "SELECT * FROM dblink_exec('x')", "dblink_exec" },
		{ "SELECT query_to_xml('SELECT 1', true, true, '')", "query_to_xml" },
		{ "SELECT nextval('s')", "nextval" },
		{ "SELECT pg_advisory_lock(1)", "pg_advisory_lock" },
	};

	for (size_t i = 0; i < FL_COUNT(cases); i++)
		check_refused(cases[i][0], cases[i][1]);
}

static void reading_is_allowed(void)
{
	static const char *const cases[][2] = {
		{ "; -- a\nSELECT pg_sleep(1), lower('x') /* b */ ; ; -- c",
		  "SELECT pg_sleep(1), lower('x')" },
		{ "SELECT 'lo_unlink(1); DROP', $x$;$x$, E'\\';' -- z",
		  "SELECT 'lo_unlink(1); DROP', $x$;$x$, E'\\';'" },
		{ "SELECT l.lo_orderkey, nextval FROM lineorder l",
		  "SELECT l.lo_orderkey, nextval FROM lineorder l" },
		{ "WITH w AS (VALUES (1)) TABLE w UNION SELECT random();",
		  "WITH w AS (VALUES (1)) TABLE w UNION SELECT random()" },
	};

	for (size_t i = 0; i < FL_COUNT(cases); i++) {
		struct fl_buffer statement = { 0 };
		struct fl_error error;

		CHECK(fl_sql_guard_statement(cases[i][0], &statement, &error));
		CHECK_TEXT(fl_buffer_text(&statement), cases[i][1]);
		fl_buffer_free(&statement);
	}
}

static void newer_syntax_passes_under_the_same_rules(void)
{
	static const char *const allowed[] = {
		"SELECT count(*) FROM (SELECT 1), (VALUES (2));",
		"(SELECT t.\"update\", 'into; nextval(1)' FROM t WHERE x > 1_000 OR x = 0xff)",
		"WITH w AS (SELECT now() AT LOCAL) SELECT substring(a FOR 2), b[1] FROM w",
		"SELECT JSON_OBJECT('a' VALUE x) FROM t WHERE y IS NOT JSON",
		"SELECT * FROM JSON_TABLE(j, '$[*]' COLUMNS (n FOR ORDINALITY, a int PATH '$.a'))",
	};
	static const char *const refused[][2] = {
		{ "SELECT FROM (SELECT 1); COMMIT", "several statements" },
		{ "CREATE TABLE t AS SELECT FROM (SELECT 1)", "only SELECT" },
		{ "WITH w AS (DELETE FROM t) SELECT 1_000", "DELETE is refused" },
		{ "SELECT 1_000 INTO t", "INTO is refused" },
		{ "SELECT FROM (SELECT FROM t FOR KEY SHARE)", "FOR UPDATE" },
		{ "SELECT pg_catalog.NEXTVAL /* */ ('s'), 0x1", "nextval" },
		{ "SELECT \"set_config\"('a', 'b', false) IS JSON", "set_config" },
		{ "SELECT U&\"s\\0065t_config\"('a', 'b', false) IS JSON", "Unicode escapes" },
		{ "SELECT (1_000::oid).lo_unlink", "lo_unlink" },
		{ "SELECT 1_000) AS a, (SELECT 1", "brackets" },
		{ "SELECT ARRAY[1_000) OR (true]", "brackets" },
		{ "SELECT 1_000. INTO t", "INTO is refused" },
		{ "SELECT 0x1$a$", "no clear end" },
		{ "SELECT 1_000 /*", "no clear end" },
		{ "SELECT 1_000, E'a'\v\n'b'", "no clear end" },
		{ "SELECT x::json FORM t", "syntax error" },
	};

	for (size_t i = 0; i < FL_COUNT(allowed); i++)
		if (!CHECK(fl_sql_guard(allowed[i], NULL)))
			puts(allowed[i]);
	for (size_t i = 0; i < FL_COUNT(refused); i++)
		check_refused(refused[i][0], refused[i][1]);
}

static void repeat(struct fl_buffer *sql, const char *start, const char *step, size_t count)
{
	fl_buffer_clear(sql);
	fl_buffer_add(sql, start);
	for (size_t i = 0; i < count; i++)
		fl_buffer_add(sql, step);
}

static void deep_trees_are_refused_and_long_lists_are_not(void)
{
	static const char *const deep[][2] = {
		{ "SELECT ", "(" },
		{ "SELECT 1", "+1" },
		{ "SELECT 1", "::int" },
		{ "SELECT ", "NOT " },
		{ "SELECT 1", " BETWEEN 1 AND 2 IS NULL" },
		{ "SELECT ", "CASE WHEN a AND " },
		{ "SELECT 1, 2", " UNION SELECT 1, 2" },
		{ "SELECT FROM t", " JOIN t ON a AND b" },
	};
	static const char *const steps[] = { ", 1", " AND a BETWEEN 1 AND 2", " OR (a = 1)" };
	struct fl_buffer sql = { 0 };
	struct fl_error error;

	for (size_t i = 0; i < FL_COUNT(deep); i++) {
		repeat(&sql, deep[i][0], deep[i][1], 100000);
		check_refused(fl_buffer_text(&sql), "nested");
	}
	for (size_t i = 0; i < FL_COUNT(steps); i++) {
		repeat(&sql, "SELECT a", steps[i], 5000);
		CHECK(fl_sql_guard(fl_buffer_text(&sql), &error));
	}
	repeat(&sql, "SELECT 1", "+1", 450);
	CHECK(fl_sql_guard(fl_buffer_text(&sql), &error));
	repeat(&sql, "SELECT 1", ", 1", FL_SQL_MAX_BYTES / 3);
	check_refused(fl_buffer_text(&sql), "limit");
	fl_buffer_free(&sql);
}

int main(void)
{
	RUN(whatever_could_write_is_refused_by_name);
	RUN(reading_is_allowed);
	RUN(newer_syntax_passes_under_the_same_rules);
	RUN(deep_trees_are_refused_and_long_lists_are_not);
	return check_status();
}
