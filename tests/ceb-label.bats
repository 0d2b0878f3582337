#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2030,SC2031,SC2016 # bats sets $stderr; $names in quotes are jq's.

load helpers
load count/helpers

setup_file() {
	new_database label
	sql <<-'SQL'
		CREATE TABLE parent AS SELECT n AS id, n % 10 AS kind, n / 4.0 AS score,
			date '1970-01-01' + n AS day, n::text AS spelt FROM generate_series(1, 100) n;
		INSERT INTO parent VALUES (NULL, NULL, 'NaN', 'infinity', 'many');
		CREATE TABLE child AS SELECT n AS id, n % 50 + 1 AS parent FROM generate_series(1, 2000) n;
		CREATE TABLE one AS SELECT 1 AS id;
		CREATE VIEW slow AS SELECT id FROM one WHERE pg_sleep(600) IS NOT NULL;
		CREATE SEQUENCE counter;
		CREATE FUNCTION erase() RETURNS bool LANGUAGE sql AS 'DELETE FROM child RETURNING true';
		CREATE ROLE label_reader LOGIN;
		GRANT SELECT ON parent, child TO label_reader;
		ANALYZE;
	SQL
	export PAIR='SELECT count(*) FROM parent p, child c WHERE c.parent = p.id AND p.kind = 3'
	export SLOW='SELECT 1 FROM slow s, parent p WHERE s.id = p.id'
}

# planned SQL: the rows and cost that psql's own EXPLAIN shows.
planned() {
	PGOPTIONS='-c max_parallel_workers_per_gather=0 -c enable_material=off -c enable_memoize=off' \
		sql -c "EXPLAIN (FORMAT JSON) $1" | jq -c '.[0].Plan | [."Plan Rows", ."Total Cost"]'
}

# start_labelling: ceb-label reads descriptor 5, and has finished one record into out.jsonl.
start_labelling() {
	mkfifo input
	ceb-label -j 1 <input >out.jsonl 2>messages 3>&- &
	labeller=$!
	exec 5>input
	graph "$PAIR" >&5
	eventually test -s out.jsonl
}

# end_sessions CONDITION
end_sessions() {
	sql -c "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
		WHERE datname = current_database() AND application_name = 'ceb-label' AND $1" | grep -q t
}

@test "counts, estimates, costs and sizes are added, and other fields pass through" {
	run -0 ceb-label < <(graph "$PAIR" | jq -c '.note = {"kept": [1, "two"]}')
	assert_json '.[0] | .cards.true == [2000, 10, 200] and .note == {"kept": [1, "two"]}
		and (.tables | map(.rows)) == [2000, 101] and (.costs.postgres | length) == 3'
}

@test "estimates are those of the whole sub-plan, even where the server would go parallel" {
	export PGOPTIONS='-c parallel_setup_cost=0 -c parallel_tuple_cost=0 -c min_parallel_table_scan_size=0'
	run -0 ceb-label < <(graph "${PAIR/count(\*)/p.kind, count(*)} GROUP BY p.kind")
	assert_json ".[0] | [.cards.postgres, .costs.postgres] | transpose == [
		$(planned 'SELECT 1 FROM child'), $(planned 'SELECT 1 FROM parent WHERE kind = 3'),
		$(planned "${PAIR/count(\*)/1}")]"
}

@test "with the module a query is planned once, and without it once a sub-plan" {
	new_database planning
	# Each planning pass calls once(), and a lock of the session outlives the rollback.
	sql -c "CREATE TABLE t AS SELECT n FROM generate_series(1, 9) n;
		CREATE FUNCTION once() RETURNS int IMMUTABLE LANGUAGE plpgsql AS \$\$ BEGIN
			IF pg_advisory_unlock(2) THEN RAISE 'planned again'; END IF;
			PERFORM pg_advisory_lock(2); RETURN 1; END \$\$;
		CREATE ROLE planning_reader LOGIN; GRANT SELECT ON t TO planning_reader"
	graph 'SELECT 1 FROM t a, t b, t c WHERE a.n = b.n AND b.n = c.n AND a.n + b.n > once()' >query.jsonl
	run -0 ceb-label --estimates-only query.jsonl
	PGUSER=planning_reader run -1 ceb-label --estimates-only query.jsonl
	assert_output --partial 'planned again'
}

@test "a role with only SELECT, and so no module, gets the same counts and estimates" {
	graph "$PAIR" >query.jsonl
	run -1 sql -U label_reader -c "LOAD 'flowloss'"
	PGUSER=label_reader run -0 --separate-stderr ceb-label query.jsonl
	assert_equal "$output" "$(ceb-label query.jsonl)"
	assert_equal "$stderr" ''
}

@test "ranges cover the numbers and dates that filters compare, without NaN or infinity" {
	run -0 ceb-label < <(graph "SELECT 1 FROM parent p WHERE (p.score > 3 OR p.kind IN (1, 2))
		AND p.day < '1970-02-01' AND p.spelt ~ '^[0-9]+$' AND p.spelt::float > 2")
	assert_json '.[0].ranges == {"p.score": [0.25, 25], "p.kind": [0, 9],
		"p.day": [86400, 8640000], "p.spelt": [1, 100]}'
}

@test "--estimates-only runs no count" {
	run -0 ceb-label --estimates-only < <(graph "$SLOW")
	assert_json '.[0].cards | keys == ["postgres"] and .postgres[0] == 101'
}

@test "only missing numbers are filled in" {
	run -0 ceb-label < <(graph "$PAIR" |
		jq -c '.cards = {"true": [7, null, 9], "postgres": [null, 5.5, 6], "mine": [1, 2, 3]}')
	assert_json '.[0].cards == {"true": [7, 10, 9], "postgres": [2000, 5.5, 6], "mine": [1, 2, 3]}'
}

@test "sub-plans may come in any order, and need not be all" {
	run -0 ceb-label < <(graph "$PAIR" | jq -c '.subplans = ["p c", "p"]')
	assert_json '.[0].cards | .true == [200, 10] and .postgres[1] == 10'
}

@test "--timeout leaves null and says how many" {
	for method in auto sql; do
		run -0 --separate-stderr ceb-label --method "$method" --timeout 0.5 \
			< <(graph "$SLOW" | jq -c '.cards.true = [101, null, null]')
		assert_json '.[0].cards.true == [101, null, null]'
		assert_regex "$stderr" '2 of 3 counts timed out'
	done
}

@test "--timeout also stops a count in memory" {
	new_database dense
	sql -c 'CREATE TABLE edge AS SELECT a, b FROM generate_series(1, 200) a, generate_series(1, 200) b'
	graph 'SELECT 1 FROM edge x, edge y, edge z WHERE x.b = y.a AND y.b = z.a AND z.b = x.a' >query.jsonl
	run -0 ceb-label --method memory query.jsonl
	assert_json '.[0].cards.true[-1] == 8000000'
	run --separate-stderr ceb-label --timeout 0.001 query.jsonl
	assert_json '.[0].cards.true[-1] == null'
}

@test "--resume reuses finished records, but not a cut-off or a changed one" {
	for kind in 1 2 3; do graph "${PAIR/= 3/= $kind}"; done >queries.jsonl
	ceb-label queries.jsonl | jq -c '.cards.true = [1, 2, null]' | head -c -20 >earlier.jsonl
	sed -i '2s/kind = 2/kind = 12/g' queries.jsonl
	run -0 --separate-stderr ceb-label --resume earlier.jsonl queries.jsonl
	assert_json 'map(.cards.true) == [[1, 2, 200], [2000, 0, 0], [2000, 10, 200]]'
	assert_regex "$stderr" 'skipped 1 line'
}

@test "--resume refuses a missing file, and the output itself" {
	run -2 ceb-label --resume absent.jsonl </dev/null
	assert_output --regexp 'absent.jsonl: .*No such file'
	run -2 bash -c 'ceb-label --resume out.jsonl </dev/null >>out.jsonl'
	assert_output --partial 'write to another file'
}

@test "all records see one snapshot, even across a killed connection" {
	new_database changing
	sql -c 'CREATE TABLE parent AS SELECT 1 AS id, 3 AS kind; CREATE TABLE child AS SELECT 1 AS parent'
	start_labelling
	sql -c 'INSERT INTO child VALUES (1)'
	end_sessions "state = 'idle'"
	graph "$PAIR AND c.parent > 0" >&5
	exec 5>&-
	wait "$labeller"
	assert_json 'map(.cards.true) == [[1, 1, 1], [1, 1, 1]]' out.jsonl
}

@test "when every session is lost, as in a restart, later records fail instead of mixing data" {
	start_labelling
	end_sessions true
	graph "$PAIR AND c.id > 5" >&5
	exec 5>&-
	wait "$labeller" || status=$?
	assert_equal "$status" 1
	assert_json '.[0].cards.true == [2000, 10, 200] and .[1].cards == null
		and (.[1].error.message | test("snapshot.*run again"))' out.jsonl
}

@test "a backend killed during a count is retried on a new connection" {
	graph "$SLOW" >query.jsonl
	ceb-label -j 1 query.jsonl >out.jsonl 2>messages 3>&- &
	labeller=$!
	for _ in first second; do
		eventually is_sleeping ceb-label
		end_sessions "wait_event = 'PgSleep'"
	done
	wait "$labeller" || status=$?
	assert_equal "$status" 1
	assert_json '.[0].error.message | test("lost the connection")' out.jsonl
}

@test "no query is left running after SIGINT, or even SIGKILL" {
	graph "$SLOW" >query.jsonl
	for signal in INT KILL; do
		env --default-signal=INT ceb-label query.jsonl query.jsonl >out.jsonl 3>&- &
		labeller=$!
		eventually is_sleeping ceb-label
		kill -s "$signal" "$labeller"
		wait "$labeller" || status=$?
		assert_equal "$(kill -l "$status")" "$signal"
		[[ $signal == KILL ]] || assert_equal "$(sessions ceb-label "wait_event = 'PgSleep'")" 0
		eventually is_gone ceb-label
		assert [ ! -s out.jsonl ]
	done
}

@test "SQL in a record cannot change the database" {
	for filter in 'true; DELETE FROM child' 'erase()' "nextval('counter') > 0" \
		"true) TO '$PWD/written' --" "set_config('transaction_read_only', NULL, true) = 'off'"; do
		for method in auto sql; do
			run -1 --separate-stderr ceb-label --method "$method" \
				< <(graph "$PAIR" | jq -c --arg filter "$filter" '.tables[0].filters = [$filter]')
			assert_json '.[0].error.tool == "ceb-label"'
		done
	done
	assert_equal "$(sql -c 'SELECT count(*), (SELECT is_called FROM counter) FROM child')" '2000|f'
	assert [ ! -e written ]
}

@test "a conclusion that plangraph drew without knowing the types is refused, not counted" {
	sql -c 'CREATE TABLE narrow AS SELECT 0.1::float4 AS f; CREATE TABLE wide AS SELECT f::float8 FROM narrow'
	local query="SELECT 1 FROM narrow n, wide w WHERE n.f = w.f AND n.f = '0.1'"
	run -1 ceb-label < <(env -u PGHOST -u PGPORT -u PGDATABASE plangraph <<<"$query")
	assert_output --partial 'run plangraph again, with -d'
	run -0 ceb-label < <(graph "$query")
	assert_json '.[0].cards.true == [1, 1, 1]'
}

@test "estimates describe the record's own sub-plans, even where the planner would conclude more" {
	run -0 ceb-label < <(plangraph --as-written <<<'SELECT 1 FROM parent p, child c WHERE c.parent = p.id AND p.id = 3')
	assert_json '.[0].cards | .true[0] == 2000 and .postgres[0] == 2000'
}

@test "a password in PGDATABASE, or given in place of a file, is not repeated" {
	PGDATABASE=postgresql://ann:sesame@/label run -2 ceb-label </dev/null
	refute_output --partial sesame
	run -2 ceb-label postgresql://ann:sesame@/label
	refute_output --partial sesame
}

@test "a bad record says why, and spoils no other" {
	{
		graph 'SELECT 1 FROM absent a'
		graph 'SELECT 1 FROM parent p, child c WHERE p.id = c.absent'
		graph "$PAIR" | jq -c '.subplans += ["x"]'
		graph "$PAIR" | jq -c '.cards.true = [1]'
		echo '{"id": "bare", "sql": "SELECT 1 FROM parent"}'
		graph "$PAIR"
	} >queries.jsonl
	run -1 --separate-stderr ceb-label queries.jsonl
	assert_json 'map(.error.message) as $why | ($why[0] | test("\"label\".*\"absent\" does not exist"))
		and ($why[1] | test("c.absent does not exist")) and ($why[2] | test("alias \"x\""))
		and ($why[3] | test("cards.true")) and ($why[4] | test("plangraph"))
		and .[5].cards.true == [2000, 10, 200]'
}

@test "a server that is down is one message with the remedy" {
	run -2 ceb-label -d "host=$BATS_TEST_TMPDIR" </dev/null
	assert_equal "${#lines[@]}" 1
	assert_output --regexp '^ceb-label: cannot connect to PostgreSQL: .*ceb-db start'
}

@test "no message shows a password, however the connection string is mistyped" {
	local folder=${BATS_TEST_TMPDIR//\//%2F}
	for conninfo in "host=$PWD password=sesame" "host=$PWD password=open sesame" \
		"host=$PWD;password=sesame" "postgresql://me:sesame@$folder/x" \
		"postgresql://me:sesame%zz@$folder/x" "postgre://me:sesame@$folder/x" \
		"postgresql://me:open@sesame@$folder/x"; do
		run -2 ceb-label -d "$conninfo" </dev/null
		refute_output --partial sesame
	done
}

@test "output that cannot be written is a failure" {
	graph "$PAIR" >query.jsonl
	run ! bash -c 'ceb-label query.jsonl >/dev/full'
	assert_output --partial 'No space left'
}
