#!/usr/bin/env bats
# Reports of ceb-compare's records. The times here are made up, so that the sums can be worked out
# on paper; the plans are a real server's.
# shellcheck disable=SC2016,SC2154 # $1 is SQL's; bats sets stderr.
load helpers
load trial

MARKUP=$'SELECT \'</pre><script>document.title = 1</script><img src=x>&amp;\e[2J\' AS "<b>", $1'

setup_file() {
	create_shop report
	ceb-compare -q -d report <<<"$SKEWED" >"$BATS_FILE_TMPDIR/real.jsonl"
}

# timed ID CALLS OFF_MS ON_MS VERDICT [JQ]: its query id is its calls.
timed() {
	jq -c --arg markup "$MARKUP" ".id = \"$1\" | .calls = $2 | .scores.postgres.runtime_ms = $3
		| .scores.flowloss.runtime_ms = $4 | .comparison += {verdict: \"$5\", noise_ms: 1, query_id: \"$2\"} | ${6:-.}" \
		"$BATS_FILE_TMPDIR/real.jsonl"
}

mixed() {
	timed gain 3 1000 100 faster '.template = "a"'
	timed loss 4 50 150 slower '.template = "b" | .sql = $markup | .params = ["<i>"] | .comparison.rows = "differ"
		| .scores |= (.swap = .postgres.plan | .postgres.plan = .flowloss.plan | .flowloss.plan = .swap | del(.swap))'
	timed even 12 10 10.5 same '.template = "a"'
	echo '{"id":"<u>bad","sql":"SELECT x","error":{"tool":"ceb-compare","message":"column <x> does not exist"}}'
	echo '{"id":"late","sql":"SELECT 1","calls":19}'
}

@test "times are weighted by calls, and losses come first" {
	run -0 --separate-stderr ceb-report --json --by template < <(mixed)
	assert_equal "$stderr" ''
	assert_json '.[0].trial | .verdict == "faster" and .postgres_ms == 3320 and .flowloss_ms == 1026 and .noise_ms == 13'
	assert_json '.[0].trial | [.faster, .slower, .same, .rows_differ, .not_run, .not_run_calls] == [1, 1, 1, 1, 1, 19]'
	assert_json '.[0].trial | (.queries | map([.id, .saved_ms])) == [["loss", -400], ["gain", 2700], ["even", -6]]'
	assert_json '.[0].trial | (.groups | map_values(.saved_ms)) == {a: 2694, b: -400} and (.exceptions | keys) == ["4"]'
	assert_json '.[0].trial.queries | map(.cause // "" | .[:19]) == ["flowloss expected 1", "PostgreSQL expected", ""]'
}

@test "the text has the verdict, the refusals and the SQL; --by query has every query" {
	run -0 ceb-report < <(mixed)
	assert_line --index 0 --partial '3.2 times faster. 3 queries, weighted by 19 calls, take 3.32 s without it and 1.03 s with it'
	assert_line --regexp '^loss .* 4 +50.0 ms +150 ms +3.0 times slower$'
	assert_line '<u>bad: column <x> does not exist'
	assert_line "      (4, 'in a trial, 50.0 ms became 150 ms')"
	assert_output --partial 'leaves out 1 query, with 50% of the calls'
	refute_line --regexp '^even '
	run -0 ceb-report --by query < <(mixed)
	assert_line --regexp '^even .* no difference$'
}

@test "no winner is named for a difference that is small, within the noise, or shown by no query" {
	for query in '1 100 95 faster' '1 100 50 same' '1 100 50 faster .comparison.noise_ms=60' '1 50 100 same'; do
		# shellcheck disable=SC2086
		run -0 ceb-report < <(timed q $query)
		assert_line --index 0 --partial 'No difference overall.'
		assert_output --partial 'Leave flowloss off'
	done
	run -0 ceb-report < <(timed q 1 50 100 slower)
	assert_line --index 0 --partial 'this workload is 2.0 times slower'
}

@test "an exception is only for an id that loses in total, and the log's own id wins" {
	run -0 ceb-report --json < <(
		timed a 1 10 20 slower && timed b 1 90 20 faster
		timed c 2 10 20 slower '.query_id = "-9223372036854775807"'
		timed d 3 10 20 slower '.query_id = "1); DROP TABLE t; --"'
	)
	assert_json '.[0].trial.exceptions | keys == ["-9223372036854775807"]'
}

@test "a plan that timed out is judged by the other plan's rows" {
	run -0 ceb-report --json < <(timed q 1 9000 5 faster '.scores.postgres |= (.timed_out = true | del(.. | .["Actual Rows"]?, .["Actual Loops"]?))')
	assert_json '.[0].trial.queries[0].cause | test("expected 1 row from the join of ., . and ., and got 801")'
}

@test "a loss with one plan is put down to planning if that accounts for it" {
	same='.comparison.same_plan = true | .scores.postgres.planning_ms = 0.5 | .scores.flowloss.planning_ms = 2.5'
	run -0 ceb-report --json < <(timed a 5 1 90 slower "$same" && timed b 5 1 4 slower "$same")
	assert_json '.[0].trial.queries | map(.cause) == [null, "flowloss adds 2.00 ms to planning."]'
}

@test "a damaged comparison is refused, and a user's own field of that name is not" {
	run -1 ceb-report < <(timed q 1 '"fast"' 5 faster)
	assert_output --partial 'scores.postgres.runtime_ms: must be a number'
	run -0 ceb-report --json <<<'{"comparison":"mine","block":3,"calls":"many","scores":{"true":{"pcost":1}}}'
	assert_json '.[0] | .queries == 1 and (has("trial") | not)'
}

@test "in a browser, the page loads nothing, fits a phone, has a dark mode, and keeps SQL as text" {
	mixed | ceb-report --html page.html >/dev/null
	run -0 /usr/bin/python3 "$ROOT/tests/browser.py" page.html 1280:light 360:dark
	assert_json 'all(.requests == 1 and .complaints == [] and .least_contrast >= 4.5 and .least_font >= 11)'
	assert_json '.[0].width <= 1280 and .[0].background > 0.9 and .[1].width <= 360 and .[1].background < 0.05'
	assert_json '(.[0].plans | .[0].top == .[1].top) and (.[1].plans | .[0].bottom <= .[1].top)'
	assert_json 'all(.tags | any(IN("script", "img", "u")) | not) and all(.text | contains("<u>bad"))'
	assert_json "all(.code | index($(jq -n --arg sql "${MARKUP/$'\e'/ }" '$sql')) and index(\"\$1 = '<i>'\"))"
	assert_json 'all(.marked | length == 2 and all(test("\\s1\\s801\\s1$")))'
}

@test "the estimators' page has its charts in a browser, or says that gnuplot is missing" {
	jq -nc 'range(1; 9) | {subplans: ["a"], cards: {"true": [1], postgres: [.]}, scores: {"true": {pcost: 1, ppc: 2},
		postgres: {pcost: ., ppc: (. * .)}, "<script>`\"x": {pcost: 2, ppc: 3}}}' >scored.jsonl
	ceb-report --html page.html scored.jsonl >/dev/null
	run -0 /usr/bin/python3 "$ROOT/tests/browser.py" page.html 360:dark
	assert_json '.[0] | .requests == 1 and .width <= 360 and .least_contrast >= 4.5 and (.tags | index("script") | not)'
	assert_json '.[0].charts | length == 6 and all(.width > 300 and .height > 200)'
	PATH=/nowhere "$BUILD/bin/ceb-report" --html page.html scored.jsonl >/dev/null
	assert grep -q 'Charts are missing: cannot run gnuplot' page.html
}
