#!/usr/bin/env bats
# plangraph --server: the planner's own query blocks.
# shellcheck disable=SC2016,SC2154 # $1 in quotes is SQL's; bats sets $stderr.

load helpers
load count/helpers

setup_file() {
	new_database blocks
	sql <<-'SQL'
		CREATE TABLE a AS SELECT n AS id, n % 4 AS x, (ARRAY['p', 'Q', 'r'])[n % 3 + 1]::varchar AS word
			FROM generate_series(1, 12) n;
		CREATE TABLE b AS SELECT n AS id, nullif(n % 7, 0) AS a_id, n % 3 AS y FROM generate_series(1, 30) n;
		CREATE TABLE c AS SELECT n AS id, n * 2 AS b_id FROM generate_series(1, 20) n;
		ALTER TABLE a ADD PRIMARY KEY (id);
		CREATE TABLE heir () INHERITS (c);
		INSERT INTO heir VALUES (21, 1), (22, 1);
		CREATE TABLE parted (LIKE b) PARTITION BY LIST (y);
		CREATE TABLE part_0 PARTITION OF parted FOR VALUES IN (0);
		CREATE TABLE part_rest PARTITION OF parted DEFAULT;
		INSERT INTO parted SELECT * FROM b;
		CREATE VIEW ab AS SELECT a.x, b.id FROM a JOIN b ON b.a_id = a.id;
		CREATE VIEW guarded WITH (security_barrier) AS SELECT * FROM b WHERE y > 0;
		CREATE SCHEMA "Other";
		CREATE TABLE "Other"."it's" AS SELECT id AS "I d" FROM a;
		CREATE ROLE viewer LOGIN;
		ALTER ROLE viewer SET session_preload_libraries = flowloss;
		GRANT SELECT ON ab TO viewer;
		ANALYZE;
	SQL
}

blocks() {
	plangraph --server <<<"$1"
}

@test "an inner join gives a format-1 record, with its SQL unchanged and what the planner implies" {
	local query="SELECT max(b.y) FROM a, b, parted p WHERE a.id = b.a_id AND p.a_id = a.id AND a.word IN ('p', 'r')"
	run -0 blocks "$query"
	assert_equal "$(jq -r .sql <<<"$output")" "$query"
	assert_json 'length == 1 and (.[0] | .format == 1 and .id == "q1" and .block == {number: 1}
		and .subplans == ["a", "b", "p", "a b", "a p", "b p", "a b p"]
		and [.joins[] | select(.implied).aliases] == [["b", "p"]]
		and (.tables[0].filters[0] | startswith("a.word IN (")))'
}

@test "only legal orders of outer, semi and anti joins are sub-plans" {
	run -0 blocks 'SELECT * FROM a LEFT JOIN (b JOIN c ON c.b_id = b.id) ON b.a_id = a.id'
	assert_json '.[0] | .format == 2 and .subplans == ["a", "b", "c", "b c", "a b c"]
		and .special_joins == [{kind: "left", left: ["a"], right: ["b", "c"]}]'
	run -0 blocks 'SELECT * FROM b WHERE NOT EXISTS (SELECT FROM c WHERE b_id = b.id) AND a_id IN (SELECT x FROM a)'
	assert_json '.[0] | .subplans == ["a", "b", "c", "a b", "b c", "a b c"]
		and ([.special_joins[].kind] | sort) == ["anti", "semi"]'
}

@test "the columns that LEFT JOIN ... IS NULL leaves behind are NULL, in the output and in predicates" {
	local from='FROM a LEFT JOIN b ON b.a_id = a.id WHERE b.a_id IS NULL AND coalesce(b.y, a.x) = 3'
	run -0 ceb-label --method memory < <(blocks "SELECT * $from")
	assert_json ".[0] | .special_joins[0].kind == \"anti\" and .cards.true[-1] == $(sql -c "SELECT count(*) $from")"
}

@test "a view is merged into the query, and equal aliases are numbered" {
	run -0 blocks 'SELECT * FROM ab one JOIN ab other USING (x)'
	assert_json '.[0] | .format == 1 and [.tables[].alias] == ["a", "b", "a_1", "b_1"]'
}

@test "each block gets a record with the user's fields, and a correlated one says why it has no counts" {
	run -0 plangraph --server <<<'{"id": "s", "mine": 7, "params": [1], "sql": "SELECT id FROM a WHERE x > $1 AND id > (SELECT count(*) FROM b WHERE a_id = a.id)"}'
	assert_json '[.[] | [.id, .block.of, .mine, .block.params, .format]] == [["s.1", "s", 7, [1], 2], ["s.2", "s", 7, [1], 2]]
		and (.[1] | (.block.uncountable | test("correlated")) and (has("sql") or has("subplans") | not))'
	run -0 ceb-label <<<"$output"
	assert_json "[.[].cards.true] == [[$(sql -c 'SELECT count(*) FROM a
		WHERE x > 1 AND id > (SELECT count(*) FROM b WHERE a_id = a.id)')], null]"
}

@test "whatever stands in FROM or WHERE, the top block counts the statement's rows" {
	cat >clauses <<-'SQL'
		a JOIN (SELECT a_id, count(*) AS n FROM b GROUP BY a_id) s ON s.a_id = a.id WHERE s.n > 4 AND a.id < 3
		a LEFT JOIN (SELECT a_id, count(*) FROM b GROUP BY a_id) s ON s.a_id = a.id AND s.a_id > 2 WHERE s.count IS NULL
		a LEFT JOIN (SELECT a_id, 1 AS found FROM b) s ON s.a_id = a.id WHERE s.found IS NULL
		a JOIN (SELECT a.id, b.id FROM a, b LIMIT 1000) s (i) ON s.i = a.x
		a JOIN (SELECT id FROM b UNION ALL SELECT id FROM c) u USING (id)
		a JOIN generate_series(1, 5) WITH ORDINALITY g (n) ON n = x
		a JOIN (VALUES (1), (2)) v (n) ON n = x JOIN (VALUES (1), (5), (6)) w (m) ON m = id
		a FULL JOIN (b FULL JOIN c USING (id)) USING (id)
		a CROSS JOIN b
		a, LATERAL (SELECT * FROM b WHERE a_id = a.id) l
		b JOIN ONLY c ON c.b_id = b.id
		b JOIN c ON c.b_id = b.id
		b TABLESAMPLE BERNOULLI (50) REPEATABLE (1) JOIN a ON a.id = b.a_id
		guarded g JOIN a ON a.id = g.a_id WHERE g.id > 5
		"Other"."it's" AS "t 1" JOIN a AS z (i) ON z.i = "t 1"."I d"
		parted p JOIN a ON a.id = p.a_id WHERE p.y = 0
		a WHERE word COLLATE "C" < 'a' AND word NOT IN ('r', 'z')
		a WHERE id IN (SELECT max(a_id) FROM b GROUP BY y)
		a WHERE id NOT IN (SELECT b_id FROM c) AND x < ALL (SELECT id + 2 FROM b)
		a WHERE (id, x) = (SELECT a_id, y FROM b WHERE id = 2)
		a WHERE id = ANY (ARRAY(SELECT a_id FROM b)) AND EXISTS (SELECT FROM c)
		a WHERE EXISTS (SELECT FROM c WHERE a.x > 1)
		ab WHERE x = 0 OR EXISTS (SELECT FROM c WHERE c.b_id = ab.id)
		a JOIN shared one ON one.a_id = a.id JOIN shared other USING (y)
		a WHERE id > (SELECT count(*) FROM derived WHERE derived.a_id = a.id)
		a JOIN series ON n = id
	SQL
	jq -Rc '{sql: "WITH RECURSIVE shared AS (SELECT * FROM b WHERE id > 9), derived AS (SELECT * FROM shared),
		series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 7) SEARCH DEPTH FIRST BY n SET o
		SELECT count(*) FROM \(.)"}' clauses >statements.jsonl
	set -o pipefail
	plangraph --server statements.jsonl | ceb-label | flowloss | ppc >scored.jsonl
	jq 'select(.block.number == 1) | .cards.true[-1]' scored.jsonl | paste - clauses >counted
	jq -r '.sql + ";"' statements.jsonl | sql | paste - clauses | diff - counted
}

@test "a block's own SQL has the same tables and sub-plans, and keeps a left join that only its output needs" {
	run -0 blocks 'SELECT (SELECT max(a.word) FROM b LEFT JOIN a ON a.id = b.a_id JOIN c ON c.b_id = b.id)'
	assert_json '.[0].subplans == ["a", "b", "c", "a b", "b c", "a b c"] and .[0].block.number == 2'
	assert_equal "$(blocks "$(jq -r .sql <<<"$output")" | jq -c .subplans)" "$(jq -c .subplans <<<"$output")"
}

@test "a statement of one block keeps its params, and the estimates use their values" {
	plangraph --server >block.jsonl <<<'{"sql": "SELECT * FROM a WHERE word = $1 AND id > $2 AND $3::int IS NULL", "params": ["Q", 4, null]}'
	run -0 ceb-label block.jsonl
	assert_json '.[0] | .params == ["Q", 4, null] and .cards == {true: [2], postgres: [3]}'
	run -1 --separate-stderr blocks 'SELECT * FROM a WHERE id = $1'
	assert_regex "$stderr" '"params" has 0 values'
	run -1 --separate-stderr plangraph --server <<<'{"sql": "SELECT $1::int[]", "params": [[1]]}'
	assert_regex "$stderr" 'params: \$1: write an array .* as a string'
}

@test "what cannot be counted apart is named, and is no failure" {
	run -0 blocks 'SELECT 1; SELECT * FROM a, LATERAL (SELECT * FROM b WHERE a_id = a.id LIMIT 1) l'
	assert_json 'map(.block.uncountable) | (.[0] | test("no table")) and (.[1] | test("\"l\" is lateral"))'
	PGUSER=viewer run -0 blocks 'SELECT * FROM ab'
	assert_json '.[0].block.uncountable | test("permission denied for table")'
}

@test "a second run changes nothing, with or without --server" {
	blocks 'SELECT * FROM a LEFT JOIN b ON b.a_id = a.id; SELECT * FROM a WHERE x < (SELECT avg(y) FROM b WHERE id > x)' |
		ceb-label >labelled.jsonl
	plangraph --server labelled.jsonl | cmp - labelled.jsonl
	tail -n +2 labelled.jsonl | plangraph | cmp - <(tail -n +2 labelled.jsonl)
	run -0 --separate-stderr plangraph --server < <(head -n 1 labelled.jsonl | sed 's/LEFT JOIN/JOIN/')
	assert_json '.[0] | .format == 1 and (has("special_joins") or has("cards") | not)'
}

@test "nothing is run, and only a SELECT is taken" {
	for statement in 'DELETE FROM a' 'WITH gone AS (DELETE FROM a RETURNING *) SELECT * FROM gone' \
		'SELECT * INTO d FROM a' 'ANALYZE SELECT 1'; do
		run -1 --separate-stderr blocks "$statement"
		assert_json '.[0].error.message | test("refused|syntax error")'
	done
	run -0 blocks "SELECT set_config('work_mem', '1GB', false), 1 / (id - id) FROM a FOR UPDATE"
	assert_json '.[0].sql | test("^SELECT a.id[^(]* FROM a AS a$")'
}

@test "the description shows no estimates for a table that the role may not read" {
	run -0 psql -XAt -U viewer -c 'SET flowloss.describe = 100' -c 'EXPLAIN SELECT * FROM c' -c 'SHOW flowloss.last_blocks'
	assert_output --partial 'permission denied'
	refute_output --partial rows
}

@test "the description does not outlast the transaction that asked for it" {
	run -0 sql -c "LOAD 'flowloss'; BEGIN; SET LOCAL flowloss.describe = 100" -c 'SELECT FROM a WHERE false' \
		-c 'SHOW flowloss.last_blocks' -c ROLLBACK -c "SELECT 'left: ' || current_setting('flowloss.last_blocks')"
	assert_line --partial '"alias":"a"'
	assert_line 'left: '
}

@test "--max-subplans stops the planner, and --dot draws each block" {
	run -1 --separate-stderr plangraph --server --max-subplans 5 <<<'SELECT * FROM a JOIN b USING (id) JOIN c USING (id)'
	assert_regex "$stderr" 'more than 5 sub-plans; raise --max-subplans'
	run -0 plangraph --server --dot <<<'SELECT * FROM a WHERE id < (SELECT count(*) FROM b)'
	assert_equal "$(grep -c '^digraph' <<<"$output")" 2
}

@test "plain plangraph names the option when it refuses what the server would take" {
	for statement in 'SELECT 1 FROM a LEFT JOIN b ON true' 'WITH w AS (SELECT 1) SELECT * FROM w' \
		'SELECT 1 FROM a WHERE id = $1' 'SELECT 1 FROM a, b' 'SELECT 1 FROM a WHERE id < 1_000'; do
		run -1 --separate-stderr plangraph <<<"$statement"
		assert_regex "$stderr" 'plangraph --server'
	done
	run -1 plangraph <<<'DELETE FROM a'
	refute_output --partial -- --server
}

@test "a newer server's syntax is read by that server" {
	(($(sql -c 'SHOW server_version_num') >= 160000)) || skip "needs PostgreSQL 16"
	set -o pipefail
	blocks 'SELECT * FROM (SELECT * FROM b) WHERE id > 0x10 AND id < 1_000' | ceb-label | ppc >scored.jsonl
	assert_json '.[0].cards.true == [14]' scored.jsonl
}

@test "long names in a database that is not UTF-8 stay whole" {
	local name
	name=$(printf 'é%.0s' {1..40})
	createdb -T template0 -E LATIN1 --locale=C latin
	export PGDATABASE=latin PGCLIENTENCODING=UTF8
	sql -c "CREATE TABLE ${name}t AS SELECT n AS ${name}1, n % 2 AS ${name}2 FROM generate_series(1, 6) n"
	set -o pipefail
	blocks "SELECT * FROM ${name}t JOIN ${name}t ${name}u ON ${name}t.${name}1 = ${name}u.${name}2" |
		ceb-label | flowloss | ppc >scored.jsonl
	assert_json ".[0] | .subplans[0] == \"${name}t\" and .cards.true == [6, 6, 3]" scored.jsonl
}
