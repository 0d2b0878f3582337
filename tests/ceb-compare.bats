#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154 # $1 is SQL's; bats sets stderr.
load helpers
load trial

setup_file() {
	create_shop compare
	export PGDATABASE=compare
}

@test "a misestimated join gets another plan, with actual rows, and the same result" {
	before=$(fingerprint)
	run -0 --separate-stderr ceb-compare <<<"$SKEWED"
	assert_regex "$stderr" 'created the extension and built the synopses'
	assert_json '.[0].comparison | .same_plan == false and .rows == "same" and .rounds >= 1'
	assert_json '.[0].scores | all(.runtime_ms > 0 and .planning_ms > 0 and .plan.Plan.Plans[0]["Actual Rows"] == 801)'
	assert_json '.[0].scores | map_values(.plan.Plan.Plans[0]["Plan Rows"]) | .postgres < 10 and .flowloss > 200'
	assert_json '.[0].comparison.setup == ["CREATE EXTENSION flowloss;",
		"ALTER DATABASE compare SET session_preload_libraries = flowloss;", "SELECT flowloss.analyze();"]'
	assert_equal "$(fingerprint)" "$before"
}

@test "the stock side is the server's own plan, under its settings and those of --set" {
	nodes='[.. | objects | select(has("Node Type")) | [.["Node Type"], .["Total Cost"]]]'
	export PGOPTIONS='-c random_page_cost=1.5'
	expected=$(psql -qXAt -c 'SET enable_nestloop = off' -c "EXPLAIN (FORMAT JSON) $SKEWED" | jq -c "$nodes")
	run -0 ceb-compare -q --set enable_nestloop=off <<<"$SKEWED"
	assert_json "(.[0].scores.postgres.plan | $nodes) == $expected"
	run -2 ceb-compare --set flowloss.enable=on </dev/null
	run -2 ceb-compare --set transaction_read_only=off </dev/null
}

@test "gains, losses and time-outs get their verdicts" {
	run -0 ceb-compare -q --timeout 0.4 <<<"$(sleeps 0 0.2); $(sleeps 9 0); $(sleeps 9 9); SELECT pg_sleep(0.05)"
	assert_json 'map(.comparison.verdict) == ["slower", "faster", "same", "same"]'
	assert_json '.[1].scores | .postgres.timed_out and .postgres.runtime_ms == 400 and (.flowloss.timed_out | not)'
	assert_json 'map(.comparison.rows) == ["same", "unchecked", "unchecked", "same"]'
}

@test "rows are compared in any order, and floating-point numbers only roughly" {
	on="current_setting('flowloss.enable')::bool"
	run -0 --separate-stderr ceb-compare <<-END
		SELECT i FROM generate_series(1, 9) i ORDER BY CASE WHEN $on THEN i ELSE -i END;
		SELECT 0.3::float8 + 1e-15 * $on::int;
		SELECT 0.3::float8 + 1e-5 * $on::int;
		SELECT CASE WHEN $on THEN '' END;
		SELECT 1 FROM generate_series(0, 2 * $on::int);
		SELECT random();
	END
	assert_json 'map(.comparison.rows) == ["same", "same", "differ", "differ", "differ", "vary"]'
	assert_regex "$stderr" 'q3: warning: the rows differ'
}

@test "parameters are bound, and a query without their values is refused" {
	run -1 --separate-stderr ceb-compare -q <<-'END'
		{"id":"a","sql":"SELECT FROM customer WHERE id < $1 AND name <> $2 AND $3::int IS NULL","params":[8,"c1",null],"mine":1}
		{"id":"b","sql":"SELECT FROM customer WHERE id < $1","missing_params":true}
	END
	assert_json '.[0] | .mine == 1 and .scores.flowloss.plan.Plan["Actual Rows"] == 6'
	assert_json '.[1].error.message | test("no values for its parameters")'
}

@test "nothing that a query writes is kept, even while the trial's transaction can still write" {
	before=$(fingerprint)
	run -1 --separate-stderr ceb-compare <<-END
		DELETE FROM visit; SELECT wipe(); SELECT next_order();
		SELECT 1 / current_setting('flowloss.enable')::bool::int - 1 / 0;
		SELECT 1 / (1 - current_setting('flowloss.enable')::bool::int) FROM customer;
		SELECT count(*) FROM visit
	END
	assert_json '.[1:3] | all(.error.message | test("read-only transaction"))'
	assert_json '.[3:5] | map(.error.message | test("extension on")) == [false, true]'
	assert_json '.[5].scores.flowloss.plan.Plan.Plans[0]["Actual Rows"] == 4000'
	assert_equal "$(fingerprint)" "$before"
}

@test "after --budget, queries pass on unchanged" {
	run -0 --separate-stderr ceb-compare --budget 2 <<<'SELECT 1; SELECT pg_sleep(60); SELECT 3'
	assert_json 'map(has("comparison") or has("error")) == [true, false, false]'
	assert_regex "$stderr" '2 queries were not run'
}

@test "a trial blocks no other client, refuses a second trial, and outlives its connection" {
	echo 'SELECT pg_sleep(60); SELECT 2' >two.sql
	ceb-compare -q two.sql >out 2>messages 3>&- &
	eventually sessions ceb-compare 1 "wait_event = 'PgSleep'"
	PGOPTIONS='-c lock_timeout=2s' psql -qX -c 'BEGIN' -c 'UPDATE customer SET name = name' -c 'DELETE FROM visit' -c 'ROLLBACK'
	run -2 ceb-compare </dev/null
	assert_output --partial 'another trial is running'
	psql -qX -o /dev/null -c "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
	wait $! || true
	assert_json '(.[0].error.message | test("lost the connection")) and .[1].comparison.rows == "same"' out
}

@test "another role needs the extension set up, and then nothing is written" {
	createdb -T compare ready
	export PGDATABASE=ready
	psql -qX -c 'CREATE ROLE compare_reader LOGIN' -c 'GRANT SELECT ON customer, orders, visit TO compare_reader'
	PGUSER=compare_reader run -2 ceb-compare </dev/null
	assert_output --partial 'only a superuser may create the extension'
	psql -qX -c "ALTER DATABASE ready SET session_preload_libraries = auto_explain"
	run -1 --separate-stderr ceb-compare --set role=compare_reader <<<'SELECT 1; SELECT FROM pg_authid'
	assert_json '.[1].error.message | test("permission denied")'
	jq -r '.comparison.setup[]?' <<<"$output" | psql -qX -v ON_ERROR_STOP=1 -o /dev/null
	assert_equal "$(psql -XAtc 'SHOW session_preload_libraries')" 'auto_explain, flowloss'
	PGUSER=compare_reader run -0 --separate-stderr ceb-compare <<<"$SKEWED"
	assert_equal "$stderr" ''
	assert_json '.[0].comparison | .setup == [] and .same_plan == false'
}
