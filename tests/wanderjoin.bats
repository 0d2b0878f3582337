#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2030,SC2031,SC2016 # bats sets $stderr; $names in quotes are jq's.

load helpers
load count/helpers

# One object a sub-plan.
ROWS='def rows: [.subplans, .cards.true, .cards.wanderjoin, .intervals.wanderjoin[]] | transpose[]
	| {name: .[0], truth: .[1], estimate: .[2], low: .[3], high: .[4]};
	def mean: add / length;'

setup_file() {
	new_database wander
	sql >/dev/null <<-'SQL'
		SELECT setseed(0.5);
		CREATE TABLE t AS SELECT n, floor(30 * random() ^ 2)::int AS a, floor(12 * random() ^ 2)::int AS b,
			nullif(floor(5 * random())::int, 0) AS c FROM generate_series(1, 150) n;
		CREATE TABLE wide AS SELECT n, n % 1000 AS k FROM generate_series(0, 2999) n;
		ANALYZE;
	SQL
	# A cycle, NULL keys, an inequality, a != and an OR of three tables.
	graph 'SELECT 1 FROM t w, t x, t y, t z WHERE w.a = x.a AND x.b = y.b AND y.c = w.c
		AND z.a = y.a AND z.b < y.b AND z.c <> x.c AND (z.c = w.c OR z.b = x.a) AND w.n > 20' \
		>"$BATS_FILE_TMPDIR/bare.jsonl"
	export QUERY=$BATS_FILE_TMPDIR/query.jsonl
	jq -c --argjson counts "$(server_counts "$BATS_FILE_TMPDIR/bare.jsonl" | jq -s .)" \
		'.cards.true = $counts' "$BATS_FILE_TMPDIR/bare.jsonl" >"$QUERY"
}

# copies N: the query under N ids, each of which draws its own random numbers.
copies() {
	jq -c "range($1) as \$n | .id = \"copy\(\$n)\"" "$QUERY"
}

@test "estimates are unbiased: the mean of 500 is within four standard errors of the truth" {
	copies 500 | wanderjoin --walks 1000 >out.jsonl
	assert_json "$ROWS"'[.[] | rows] | group_by(.name) | length > 10 and all(
		.[0].truth as $truth | map(.estimate) | mean as $mean
		| (map(pow(. - $mean; 2)) | mean / length | sqrt) as $error
		| ($mean - $truth | fabs) <= 4 * $error and $error < 0.02 * $truth)' out.jsonl
}

@test "intervals cover the truth about 95% of the time" {
	copies 300 | wanderjoin >out.jsonl
	assert_json "$ROWS"'[.[] | rows | select(.name | contains(" "))] | group_by(.name)
		| map(map(if .low <= .truth and .truth <= .high then 1 else 0 end) | mean)
		| min > 0.9 and mean > 0.935 and mean < 0.965' out.jsonl
}

@test "walks respect every kind of key and predicate in random joins" {
	random_queries 5 80
	plangraph queries.sql | ceb-label --method sql | wanderjoin --walks 20000 >out.jsonl
	assert_json "$ROWS"'[.[] | rows] | all(if .low == 0 then .truth <= .high else .truth > 0 end)
		and (map(select(.low == 0 and .truth > 0)) | length < 5)
		and (map(select(.low > 0) | .estimate / .truth | log | fabs) | length > 300 and max < 0.3)' \
		out.jsonl
}

@test "--error walks until the intervals are that narrow, and no further than --walks" {
	run -0 wanderjoin --error 0.03 "$QUERY"
	assert_json "$ROWS"'[.[] | rows | .high / .estimate | log] | max <= 0.0301 and max > 0.025'
	run -0 wanderjoin --error 0.03 --walks 500 "$QUERY"
	assert_json "$ROWS"'[.[] | rows | .high / .estimate | log] | max > 0.1'
}

@test "a single table is counted exactly" {
	run -0 wanderjoin --walks 1 "$QUERY"
	assert_json "$ROWS"'[.[] | rows | select(.name == "w")][0] | [.low, .estimate, .high] == [130, 130, 130]'
}

@test "when no walk succeeds the answer is half a walk's worth, at least 1, with a low of 0" {
	run -0 wanderjoin --walks 100 < <(
		graph 'SELECT 1 FROM wide a, wide b WHERE a.n = b.n AND a.k <> b.k'
		graph 'SELECT 1 FROM t a, t b WHERE a.n = b.n AND a.n < 0'
	)
	assert_json 'map([.cards.wanderjoin[-1], .intervals.wanderjoin.low[-1]]) == [[15, 0], [1, 0]]'
}

@test "the bytes depend on the seed, but not on -j, shards, row order or true counts" {
	copies 6 >queries.jsonl
	wanderjoin -j 1 queries.jsonl >expected.jsonl
	wanderjoin -j 3 queries.jsonl | cmp - expected.jsonl
	tail -n 2 queries.jsonl | wanderjoin | cmp - <(tail -n 2 expected.jsonl)
	jq -c 'del(.cards)' queries.jsonl | wanderjoin | jq -c .cards.wanderjoin |
		cmp - <(jq -c .cards.wanderjoin expected.jsonl)
	sql -c 'CREATE SCHEMA reversed; CREATE TABLE reversed.t AS SELECT * FROM t ORDER BY n DESC'
	PGOPTIONS='-c search_path=reversed' wanderjoin queries.jsonl | cmp - expected.jsonl
	run -1 cmp -s <(wanderjoin --seed 2 queries.jsonl) expected.jsonl
}

@test "a sub-plan is reached even if its prefixes are not listed" {
	run -0 wanderjoin --error 0.02 < <(jq -c '.subplans |= .[-1:] | .cards.true |= .[-1:]' "$QUERY")
	assert_json '.[0].cards | .wanderjoin[0] / .true[0] - 1 | fabs < 0.05'
}

@test "what cannot be walked in memory is counted by the server, with a warning" {
	run -0 --separate-stderr wanderjoin < <(graph 'SELECT 1 FROM wide a, wide b WHERE a.ctid = b.ctid')
	assert_json '.[0].cards.wanderjoin == [3000, 3000, 3000]'
	assert_regex "$stderr" 'left to COUNT'
}

@test "too little memory for the walks is an error with the remedy" {
	run -1 --separate-stderr wanderjoin --memory 1K "$QUERY"
	assert_json '.[0].error.message | test("raise --memory")'
}

@test "a server that is down is one message with the remedy" {
	run -2 wanderjoin -d "host=$BATS_TEST_TMPDIR" "$QUERY"
	assert_output --regexp '^wanderjoin: cannot connect to PostgreSQL: .*ceb-db start'
}

@test "Ergast: the median Q-Error is at most 1.1 by default" {
	use_database ergast
	ceb-gen -n 1 "$DATA"/ergast/templates/*.toml | plangraph |
		jq -c '.cards.postgres = (.subplans | map(1)) | .costs = .cards' | ceb-label | wanderjoin >out.jsonl
	run -0 ceb-report --json out.jsonl
	assert_json '.[0] | .queries == 17 and .estimators.wanderjoin.qerror.p50 <= 1.1'
}
