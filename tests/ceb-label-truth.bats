#!/usr/bin/env bats
# Ways in which a count could be wrong without a warning: changed tables, the clock, and equality.
# shellcheck disable=SC2154 # bats sets $stderr.

load helpers
load count/helpers

has_snapshot() {
	(($(sessions ceb-label "state = 'idle in transaction' AND query LIKE '%pg_export_snapshot%'") > 0))
}

# label_after SQL QUERY [OPTION]...: runs the SQL once ceb-label has its snapshot, then labels QUERY.
label_after() {
	graph "$2" >query.jsonl
	{ eventually has_snapshot && sql -c "$1" >&2 && cat query.jsonl; } | ceb-label -j 1 "${@:3}"
}

make_tables() {
	sql -c 'SET client_min_messages = warning; DROP SCHEMA public CASCADE; CREATE SCHEMA public;
		CREATE TABLE t AS SELECT n FROM generate_series(1, 9) n;
		CREATE TABLE other AS SELECT n FROM generate_series(1, 4) n;
		CREATE VIEW v AS SELECT * FROM t;
		CREATE MATERIALIZED VIEW m AS SELECT * FROM t;
		CREATE TABLE p (n int) PARTITION BY RANGE (n);
		CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (5) TO (7);
		CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (7) TO (10);
		INSERT INTO p SELECT * FROM t WHERE n >= 5'
}

@test "a table whose rows the snapshot has lost is an error, not a count" {
	new_database lost_rows
	while IFS='|' read -r table change; do
		make_tables
		run -1 --separate-stderr label_after "$change" "SELECT 1 FROM $table a, $table b WHERE a.n = b.n"
		assert_json '.[0] | (.error.message | test("since this run began|after this run began")) and .cards == null'
	done <<-'CASES'
		t|TRUNCATE t; INSERT INTO t SELECT generate_series(1, 9)
		t|ALTER TABLE t ADD r float DEFAULT random()
		t|DROP TABLE t CASCADE; CREATE TABLE t AS SELECT 1 AS n
		t|ALTER TABLE t RENAME TO was; ALTER TABLE other RENAME TO t
		v|TRUNCATE t
		m|DELETE FROM t; REFRESH MATERIALIZED VIEW m
		p|TRUNCATE p2
		p|DROP TABLE p2
		p|ALTER TABLE p DETACH PARTITION p2
		p|ALTER TABLE p ATTACH PARTITION other FOR VALUES FROM (1) TO (5)
	CASES
}

@test "changes that the snapshot survives leave its counts" {
	new_database kept_rows
	make_tables
	run -0 --separate-stderr label_after 'TRUNCATE other; DELETE FROM t; CREATE INDEX ON t (n); CREATE INDEX ON p (n);
		CREATE TABLE p3 PARTITION OF p FOR VALUES FROM (10) TO (20); INSERT INTO p VALUES (11)' \
		'SELECT 1 FROM t, p WHERE t.n = p.n'
	assert_json '.[0].cards.true == [5, 9, 5]'
}

@test "all sub-plans of a query see one time, also after an earlier query read the same table" {
	new_database clock
	# One row for each millisecond of a cycle, so that the filters select a different row every time.
	sql -c "CREATE TABLE tick AS SELECT n FROM generate_series(0, 9999) n;
		CREATE FUNCTION tick_of(timestamptz) RETURNS int IMMUTABLE LANGUAGE sql
			RETURN (extract(epoch FROM \$1) * 1000)::bigint % 10000;
		CREATE VIEW current_tick AS SELECT * FROM tick WHERE n = tick_of(now()); ANALYZE"
	for clock in 'now()' current_timestamp 'statement_timestamp()' 'clock_timestamp()' "'now'"; do
		echo "SELECT 1 FROM tick a, tick b WHERE a.n = b.n AND a.n IN (tick_of($clock), -1) AND b.n IN (tick_of($clock), -2);"
		echo "SELECT 1 FROM tick a, current_tick b WHERE a.n = b.n AND a.n IN (tick_of($clock), -1);"
	done | plangraph >queries.jsonl
	run -0 ceb-label -j 1 queries.jsonl
	assert_json 'length == 10 and all(.cards.true == [1, 1, 1])'
	# Each COUNT(*) is the number of the millisecond.
	run -0 ceb-label --method sql < <(graph 'SELECT 1 FROM tick a, tick b WHERE a.n = b.n AND a.n < tick_of(now())')
	assert_json '.[0].cards.true | .[0] == .[2]'
}

@test "keys follow an = that a user has defined, for a domain or a built-in type" {
	new_database own_equality
	sql -c "CREATE DOMAIN blind AS text; CREATE DOMAIN blinder AS blind;
		CREATE FUNCTION same(blind, blind) RETURNS bool IMMUTABLE RETURN lower(\$1)::text = lower(\$2)::text;
		CREATE OPERATOR = (leftarg = blind, rightarg = blind, function = same);
		CREATE FUNCTION near(int, numeric) RETURNS bool IMMUTABLE RETURN abs(\$1 - \$2) < 1;
		CREATE OPERATOR = (leftarg = int, rightarg = numeric, function = near);
		CREATE TABLE t (b blind, bb blinder, plain text, i int, num numeric);
		INSERT INTO t VALUES ('a', 'a', 'a', 1, 1.5), ('A', 'A', 'A', 2, 2.5)"
	for condition in 'x.b = y.b' 'x.bb = y.bb' 'x.b = y.plain' 'x.i = y.num' 'x.b = y.b AND x.b = y.plain'; do
		run -0 ceb-label --method memory < <(graph "SELECT 1 FROM t x, t y WHERE $condition")
		assert_json ".[0].cards.true[-1] == $(sql -c "SELECT count(*) FROM t x, t y WHERE $condition")"
	done
	run -0 ceb-label --method memory < <(plangraph --server <<<'SELECT 1 FROM t x LEFT JOIN (SELECT * FROM t LIMIT 9) y USING (b)')
	assert_json '.[0].cards.true[-1] == 4'
}

@test "two characters that become one in UTF-8 stay two keys" {
	createdb -T template0 -E EUC_JP --locale=C japanese
	export PGDATABASE=japanese
	# Both are U+2252.
	sql -c "CREATE TABLE t AS SELECT c, c::char(3) AS padded, ARRAY[c] AS list
		FROM (VALUES (convert_from('\xa2e2', 'EUC_JP')), (convert_from('\xadf0', 'EUC_JP'))) v (c)"
	assert_equal "$(sql -c "SELECT count(DISTINCT convert_to(c, 'UTF8')) FROM t")" 1
	for condition in 'a.c = b.c' 'a.padded = b.padded' 'a.list = b.list' 'a.c || 1 = b.c || 1'; do
		run -0 ceb-label --method memory < <(graph "SELECT 1 FROM t a, t b WHERE $condition")
		assert_json '.[0].cards.true == [2, 2, 2]'
	done
}

@test "a table's rows are the planner's: grown since ANALYZE, never analysed, or with children" {
	new_database sizes
	sql -c 'CREATE TABLE grown AS SELECT generate_series(1, 226) AS n; CREATE TABLE parent (n int);
		CREATE TABLE child () INHERITS (parent); INSERT INTO child SELECT generate_series(1, 500); ANALYZE;
		INSERT INTO grown SELECT generate_series(1, 10000); CREATE TABLE fresh AS SELECT 1 AS n'
	for table in grown parent fresh; do
		run -0 ceb-label < <(graph "SELECT 1 FROM $table WHERE n = 1")
		assert_json ".[0].tables[0].rows == $(sql -c "EXPLAIN (FORMAT JSON) SELECT * FROM $table" | jq '.[0].Plan."Plan Rows"')"
	done
}
