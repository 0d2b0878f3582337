#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2030,SC2031

load helpers
load ceb-gen

setup_file() {
	createdb gen
	psql -Xq -d gen <<-'END'
		CREATE TABLE v (id int, s text, n int);
		INSERT INTO v VALUES (1, 'O''Brien', 0), (2, '5%', -1), (3, '50', NULL), (4, 'a_b', 4),
			(5, 'axb', 5), (6, 'c\d', 6), (7, '', 7), (8, NULL, 8), (9, 'Xn', 9);
		CREATE TABLE g AS SELECT i AS id, i % 10 AS a, i % 10 * 100 AS b FROM generate_series(1, 100) i;
		CREATE TABLE w AS SELECT CASE WHEN i <= 3 THEN 'Rare rare' WHEN i <= 23 THEN 'the, Mid'
			ELSE 'Éclair' END AS s FROM generate_series(1, 123) i;
		CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM g RETURNING id';
	END
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export PGDATABASE=gen
}

@test "each sampled value finds its own row and no other, in every form" {
	local form operator
	for operator in = in LIKE; do
		for form in '(Xs)' "v.s $operator (Xs)"; do
			template "SELECT id FROM v WHERE $form" "$(sampled Xs v.s "$operator" 'SELECT s FROM v')"
			assert_equal "$(results)" '1 2 3 4 5 6 7 8 9'
		done
	done
}

@test "NULL becomes IS NULL, and 0 and the empty string do not" {
	template 'SELECT FROM v WHERE Xs AND Xn' "$(sampled Xs s IN 'SELECT s FROM v WHERE id = 7')" \
		"$(sampled Xn n = 'SELECT n FROM v WHERE id IN (1, 3)')"
	assert_equal "$(conditions)" "$(lines "s IN ('') AND n = '0'" "s IN ('') AND n IS NULL")"
}

@test "a NULL among other values does not loosen the predicates around it" {
	local form
	for form in Xs 'v.s IN (Xs)' 's IN Xs'; do
		template "SELECT id FROM v WHERE id > 4 AND $form AND id < 8" \
			"$(sampled Xs s IN 'SELECT s FROM v WHERE id IN (1, 5, 8)') | min_samples = 3"
		assert_equal "$(results)" 5
	done
}

@test "a NULL under NOT IN leaves out only the NULLs" {
	local form
	for form in Xs 's NOT IN (Xs)'; do
		template "SELECT id FROM v WHERE $form" \
			"$(sampled Xs s 'NOT IN' 'SELECT s FROM v WHERE id > 2') | min_samples = 7"
		assert_equal "$(results)" '1 2'
	done
}

@test "keys are whole words, outside strings, comments and values already placed" {
	template "SELECT 'Xn' /* Xn */ FROM v WHERE Xn1 AND Xn10 AND Xn" "$(listed Xn1 s = '["Xn"]')" \
		"$(listed Xn id '<' '[2]')" "$(listed Xn10 n '>=' '[1.5]')"
	run -0 ceb-gen -n 1 t.toml
	assert_equal "$(jq -r .sql <<<"$output")" \
		"SELECT 'Xn' /* Xn */ FROM v WHERE s = 'Xn' AND n >= 1.5 AND id < 2"
}

@test "a key stands for a value in BETWEEN and in arithmetic" {
	template 'SELECT id FROM g WHERE id BETWEEN Xlow AND Xhigh AND a = 3-Xd' \
		'type = "list" | keys = ["Xlow", "Xhigh"] | columns = ["id"] | pred_type = "range" | options = [[10, 30]]' \
		"$(listed Xd a = '[-2]')"
	assert_equal "$(results)" '15 25'
}

@test "a range includes its ends, and casts only text that is a number" {
	template 'SELECT id FROM v WHERE Xr' "$(listed Xr n range '[[4, 6]]')"
	assert_equal "$(results)" '4 5 6'
	template 'SELECT id FROM v WHERE Xr' "$(listed Xr s range '[[0.5, 50]]') | numeric_col_type = 'float'"
	assert_equal "$(results)" 3
}

@test "a listed pattern keeps its wildcards, and replace pastes SQL" {
	template 'SELECT id FROM v WHERE Xs AND Xraw' "$(listed Xs s ilike '["A_B"]')" \
		'type = "list" | keys = ["Xraw"] | replace = true | options = ["id < 9"]'
	assert_equal "$(results)" '4 5'
}

@test "correlated columns come from the same rows" {
	template 'SELECT count(*) FROM g WHERE Xa AND Xb' \
		'type = "sql" | keys = ["Xa", "Xb"] | columns = ["a", "b"] | pred_type = "IN" | sql = "SELECT a, b FROM g" | min_samples = 2 | max_samples = 3'
	# All 45 pairs and 120 triples of the ten values, of ten rows each.
	assert_equal "$(results | tr ' ' '\n' | uniq -c | xargs)" '45 20 120 30'
}

@test "a sampling query sees the earlier choices" {
	template 'SELECT count(*) FROM g WHERE Xa AND Xid' "$(listed Xa a = '[1, 2]')" \
		"$(sampled Xid id = 'SELECT id FROM g WHERE Xa') | dependencies = 1"
	assert_equal "$(results | tr ' ' '\n' | uniq -c | xargs)" '20 1'
}

@test "a quantile is cut from the rows in their order, with ties in the order of value" {
	template 'SELECT FROM g WHERE a IN (Xa)' \
		"$(sampled Xa a IN 'SELECT a, count(*) FROM g WHERE a < 6 GROUP BY a ORDER BY a % 2 DESC LIMIT 6; --') | sampling_method = 'quantile' | num_quantiles = 3 | min_samples = 2"
	assert_equal "$(conditions)" "$(lines 'a IN (0, 5)' 'a IN (1, 3)' 'a IN (2, 4)')"
}

@test "every alternative, sampling query and [[templates]] table is used" {
	template 'SELECT FROM g WHERE Xa' '[[templates.predicates]]' \
		"[[templates.predicates.multi]] | $(listed Xa a '<' '[1]')" \
		'[[templates.predicates.multi]] | type = "sqls" | keys = ["Xa"] | columns = ["a"] | pred_type = ">" | sqls = ["SELECT 2", "SELECT 3"]' \
		'[[templates]]' "$(listed Xa b '<=' '[4]')"
	assert_equal "$(conditions)" "$(lines 'a < 1' 'a > 2' 'a > 3' 'b <= 4')"
}

@test "substrings obey their bounds on length and frequency" {
	local rule
	rule="$(sampled Xs s ILIKE 'SELECT s FROM w') | min_chars = 2 | max_chars = 3"
	template 'SELECT FROM w WHERE Xs' "$rule | min_count = 4"
	assert_equal "$(conditions | cut -d% -f2 | xargs)" 'mi mid th the Éc Écl'
	template 'SELECT FROM w WHERE Xs' "${rule/ILIKE/LIKE} | thresholds = [21, 50, 1000]"
	assert_equal "$(conditions)" "$(lines "s LIKE '%Éc%'" "s LIKE '%Écl%'")"
}

@test "wildcards in a substring are text" {
	template "SELECT string_agg(id::text, '+') FROM v WHERE Xs" \
		"$(sampled Xs s ILIKE 'SELECT s FROM v') | min_chars = 2 | max_chars = 2"
	assert_equal "$(results)" '1 2 3 4 5 6 9'
}

@test "--non-empty drops a count over no rows, and groups that HAVING drops" {
	template 'SELECT count(*) FROM g WHERE Xid' "$(listed Xid id '>' '[98, 99, 100, 200]')"
	assert_equal "$(results)" '0 0 1 2'
	assert_equal "$(results --non-empty)" '1 2'
	template 'SELECT count(*) FROM g WHERE Xid GROUP BY a HAVING count(*) > 1' \
		"$(listed Xid id '>' '[89, 90]')"
	assert_equal "$(conditions --non-empty | cut -d ' ' -f 3)" 89
}

@test "a template with too few queries gives them all and a warning" {
	template 'SELECT FROM g WHERE Xa' "$(listed Xa a = '[1, 2, 2]')"
	run -0 --separate-stderr ceb-gen -n 5 t.toml
	assert_json 'length == 2'
	assert_regex "$stderr" 't.toml: warning: only 2 of 5 queries'
	template 'SELECT FROM g WHERE Xa' "$(sampled Xa a = 'SELECT 1 WHERE false')"
	run -0 ceb-gen t.toml
	assert_output --partial 't.toml:11: warning: only 0 of 10 queries: this query gives nothing'
}

@test "random() repeats for a seed, and rows without ORDER BY may come in any order" {
	template 'SELECT FROM g WHERE Xid' "$(sampled Xid id = 'SELECT id FROM g WHERE random() < 0.3')"
	assert_equal "$(conditions -j 1)" "$(conditions -j 4)"
	assert_not_equal "$(conditions --seed 2)" "$(conditions)"
	template 'SELECT FROM g WHERE Xid' "$(sampled Xid id = 'SELECT id FROM g')"
	ceb-gen t.toml >forwards
	template 'SELECT FROM g WHERE Xid' "$(sampled Xid id = 'SELECT generate_series(100, 1, -1)')"
	ceb-gen t.toml | cmp - forwards
}

@test "a sampling query runs once, however many threads want it" {
	template 'SELECT FROM g WHERE Xid AND Xat' "$(sampled Xid id = 'SELECT id FROM g')" \
		"$(sampled Xat 'now()' '>' 'SELECT clock_timestamp()')"
	assert_equal "$(conditions -j 4 | cut -d '>' -f 2 | uniq -c | awk '{ print $1 }')" 100
}

@test "output is the same for any -j, template by template, and as the start of a longer run" {
	export PGDATABASE=demo
	ceb-gen -j 1 -n 8 "$templates" >whole
	ceb-gen -j 5 -n 8 "$templates"/*.toml | cmp - whole
	ceb-gen -n 20 "$templates/q1.toml" >longer
	grep '"template":"q1"' whole | cmp - <(head -n 8 longer)
	assert_json 'length == 72 and (map(.id) | unique | length) == 72 and (map(.sql) | unique | length) == 72' whole
}

@test "the demo templates have 5 to 16 tables, and each gives queries that find rows" {
	PGDATABASE=demo ceb-gen -n 2 --non-empty "$templates" | plangraph >graphs
	assert_json 'length == 18 and (map(.tables | length) | min == 5 and max == 16)' graphs
}

@test "an invalid query ends its template with one error, and the next goes on" {
	template 'SELECT FROM g WHERE Xa' "$(listed Xa a = '[1]')"
	mv t.toml good.toml
	template 'SELECT FROM g WHERE Xa' "$(listed Xa absent = '[1, 2, 3]')"
	run -1 --separate-stderr ceb-gen -j 4 t.toml good.toml -q
	assert_json 'map(.error.tool) == ["ceb-gen", null]'
	assert_regex "$stderr" '^ceb-gen: t.toml:3: .*column "absent" does not exist'
}

@test "a template cannot change the database" {
	local attempt
	for attempt in 'DELETE FROM g RETURNING id' 'SELECT 1; DELETE FROM g' \
		'WITH d AS (DELETE FROM g RETURNING id) TABLE d' \
		"SELECT set_config('transaction_read_only', 'off', false)"; do
		template 'SELECT FROM g WHERE Xa' "$(sampled Xa a = "$attempt")"
		run -2 ceb-gen t.toml
		assert_output --regexp 't.toml:11: .*refused'
	done
	template 'SELECT FROM g WHERE Xa' "$(sampled Xa a = 'SELECT wipe()')"
	run -1 ceb-gen t.toml
	assert_output --partial 'read-only transaction'
	template 'SELECT FROM g WHERE Xa' \
		"type = 'list' | keys = ['Xa'] | replace = true | options = ['true', 'true; DELETE FROM g']"
	run -1 ceb-gen --non-empty t.toml
	assert_equal "$(psql -XAtc 'SELECT count(*) FROM g')" 100
}

sleepers() {
	psql -XAtc "SELECT ${1:-count(*)} FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = 'gen'"
}

# Starts ceb-gen, as $pid, on a sampling query that never ends.
start_sleeping() {
	template 'SELECT FROM g WHERE Xa' "$(sampled Xa a = 'SELECT 1 FROM pg_sleep(600)')"
	ceb-gen -j 3 "$@" t.toml >out 2>err 3>&- &
	pid=$!
}

@test "a slow sampling query ends at --timeout" {
	start_sleeping --timeout 0.1
	wait "$pid" || status=$?
	assert_equal "$status" 1
	grep -q 't.toml:11: the sampling query failed.*--timeout' err
}

@test "a signal leaves no query running" {
	start_sleeping
	until [[ $(sleepers) == 1 ]]; do kill -0 "$pid"; done
	kill "$pid"
	wait "$pid" || status=$?
	assert_equal "$status" 143
	for _ in {1..100}; do [[ $(sleepers) == 0 ]] && break || sleep 0.1; done
	assert_equal "$(sleepers) $(<out)" '0 '
}

@test "a lost connection fails the template, and no other thread tries the query again" {
	start_sleeping
	until [[ $(sleepers) == 1 ]]; do kill -0 "$pid"; done
	sleepers 'pg_terminate_backend(pid)'
	wait "$pid" || status=$?
	assert_equal "$status" 1
	assert_json 'map(.error.tool) == ["ceb-gen"]' out
}

@test "a full disk and a closed pipe end the run without success" {
	template 'SELECT FROM g WHERE Xid' "$(sampled Xid id IN 'SELECT id FROM g') | max_samples = 9"
	run -1 bash -c 'ceb-gen t.toml >/dev/full'
	assert_output --partial 'No space left'
	run -141 bash -o pipefail -c 'ceb-gen -n 1000000000 t.toml | head -n 1'
}

@test "a server that is down stops only the templates that sample" {
	export PGHOST=$PWD
	run -2 ceb-gen "$templates/q1.toml"
	assert_output --partial 'ceb-db start'
	template 'SELECT FROM g WHERE Xa' "$(listed Xa a = '[1]')"
	run -0 --separate-stderr ceb-gen -n 1 t.toml
	assert_json 'length == 1'
	assert_regex "$stderr" 'syntax is checked'
}

@test "all 17 Ergast templates give queries that the real database plans" {
	use_database ergast
	ceb-gen -n 3 "$DATA/ergast/templates" >queries
	assert_json 'length == 51 and all(.error == null)' queries
	jq -r '"EXPLAIN " + .sql + ";"' queries | psql -Xq -v ON_ERROR_STOP=1 >/dev/null
}

@test "the STATS templates give queries that find rows in the real database" {
	use_database stats
	ceb-gen -n 2 --non-empty "$templates/../stats" >queries
	assert_json 'length == 14 and all(.error == null)' queries
}

@test "a key may be the last condition of a subquery, a CTE or an outer join" {
	template 'WITH w AS (SELECT id FROM g WHERE (Xa)) SELECT count(*) FROM (SELECT id FROM g WHERE (Xb)) AS s
		LEFT JOIN w ON w.id = s.id AND (Xc) WHERE EXISTS (SELECT FROM g WHERE Xd)' \
		"$(listed Xa id = '[1]')" "$(listed Xb id '<' '[3]')" "$(listed Xc w.id = '[1]')" "$(listed Xd id = '[2]')"
	run -0 results
	assert_output "$(psql -XAtc 'SELECT count(*) FROM g WHERE id < 3')"
}

@test "the reporting templates give queries that their database plans" {
	createdb reporting
	export PGDATABASE=reporting
	ceb-db load demo --scale 0.01
	psql -Xq -f "$templates/../reporting-demo/setup.sql"
	ceb-gen -q -n 2 "$templates/../reporting-demo" >queries
	assert_json '(map(.template) | unique | length == 5) and all(.error == null)' queries
	jq -r '"EXPLAIN " + .sql + ";"' queries | psql -Xq -v ON_ERROR_STOP=1 >/dev/null
	ceb-gen --check "$templates/../reporting-stats"
}

@test "syntax that is newer than our parser is the server's to judge" {
	template 'SELECT count(*) FROM (SELECT id FROM g WHERE Xa) WHERE id < 1_000' "$(listed Xa id '<' '[3]')"
	if (($(psql -XAtc 'SHOW server_version_num') >= 160000)); then
		assert_equal "$(results)" "$(psql -XAtc 'SELECT count(*) FROM g WHERE id < 3')"
	else
		run -1 ceb-gen t.toml
		assert_output --regexp 'trailing junk|must have an alias'
	fi
}
