load helpers

# Small enough to work out on paper. The Q-Errors of "guess" are 2 4 1, 10 1 5 and 8 (of one
# known pair); its P-Costs are 3, 1 and 2 times the truth's.
setup() {
	cd "$BATS_TEST_TMPDIR" || return
	cat >three.jsonl <<-'END'
		{"id":"q1","template":"10a","split":"test","subplans":["a","b","a b"],"cards":{"true":[10,20,0],"guess":[20,5,0.5]},"scores":{"true":{"pcost":10,"path":["a","a b"]},"guess":{"pcost":30,"path":["b","a b"]}}}
		{"id":"q2","template":"10a","split":"train","subplans":["a","b","a b"],"cards":{"true":[1,7,50],"guess":[10,7,10]},"scores":{"true":{"pcost":100,"path":["a","a b"]},"guess":{"pcost":100}}}
		{"id":"q3","template":"2a","split":"test","subplans":["a","b","c","a b","b c","a b c"],"cards":{"true":[8,null,null,null,null,3],"guess":[64,1,1,1,1,null]},"scores":{"true":{"pcost":40,"path":["c","b c","a b c"]},"guess":{"pcost":80}}}
	END
}

near() {
	echo "(.[0] | $1 | (. - ($2) | fabs) < 1e-9)"
}

@test "Q-Error is over sub-plans, interpolated, with unknown counts left out and counted" {
	run -0 ceb-report --json three.jsonl
	assert_json '.[0] | .queries == 3 and .errors == 0 and .unknown == 4'
	assert_json '.[0].estimators.guess.qerror | .p50 == 4 and .max == 10 and .count == 7 and .unknown == 1'
	assert_json "$(near .estimators.guess.qerror.p90 8.8) and $(near .estimators.guess.qerror.mean 31/7)"
	assert_json '.[0].estimators.true.qerror | .max == 1 and .count == 8'
}

@test "relative is a ratio of totals, and its percentiles are those of each query's ratio" {
	run -0 ceb-report --json three.jsonl
	assert_json '.[0].estimators.guess.pcost | .mean == 70 and .p50 == 80 and .relative_p50 == 2'
	assert_json "$(near .estimators.guess.pcost.relative 210/150) and $(near .estimators.guess.pcost.relative_p90 2.8)"
}

@test "a cost of 0 over an optimum of 0 is a ratio of 1" {
	run -0 ceb-report --json <<<'{"scores":{"true":{"pcost":0},"x":{"pcost":0}}}'
	assert_json '.[0].estimators.x.pcost | .relative == 1 and .relative_p99 == 1'
}

@test "--split keeps one split, and warns of a name that no record has" {
	run -0 ceb-report --json --split test three.jsonl
	assert_json "(.[0].queries == 2) and $(near .estimators.guess.pcost.relative 110/50)"
	run -0 ceb-report --split tset three.jsonl
	assert_output --partial 'none of the 3 records is in the split "tset"'
}

@test "--by breaks the report down, in natural order" {
	run -0 ceb-report --json --by template three.jsonl
	assert_json '.[0].groups | keys_unsorted == ["2a", "10a"] and .["2a"].estimators.guess.pcost.relative == 2'
	run -0 ceb-report --json --by tables three.jsonl
	assert_json '.[0].groups | map_values(.queries) == {"2": 2, "3": 1}'
	run -0 ceb-report --json --by split three.jsonl
	assert_json '.[0].groups | map_values(.estimators.guess.qerror.max) == {test: 8, train: 10}'
}

@test "the workload's statistics count distinct templates and optimal plans, and written joins" {
	jq -c '.joins = [{sql: "x"}, {sql: "y", implied: true}]' three.jsonl >joined.jsonl
	run -0 ceb-report --json joined.jsonl
	assert_json '.[0].workload == {queries: 3, subplans: 12, templates: 2, optimal_plans: 2,
		tables: {min: 2, max: 3}, joins: {min: 1, max: 1}}'
}

@test "a query that one estimator lacks is left out for all, and the report says so" {
	jq -c 'if .id == "q3" then . else .scores.late.pcost = 110 end' three.jsonl >partial.jsonl
	run -0 ceb-report --json partial.jsonl
	assert_json '.[0] | .left_out == {pcost: 1} and .estimators.guess.pcost.mean == 65 and .estimators.late.pcost.relative == 2'
	run -0 ceb-report partial.jsonl
	assert_output --partial 'not every estimator has the metric: P-Cost 1'
	run -0 ceb-report --json --est guess partial.jsonl
	assert_json '.[0] | .left_out == {} and (.estimators | keys) == ["guess", "true"]'
}

@test "--truth compares with another vector" {
	run -0 --separate-stderr ceb-report --json --truth guess three.jsonl
	assert_json "$(near .estimators.true.pcost.relative 150/210) and .[0].estimators.true.qerror.p50 == 4"
}

@test "--seeds gives the mean and the standard deviation over files" {
	for cost in 2 4 9; do
		echo "{\"scores\":{\"true\":{\"ppc\":1},\"m\":{\"ppc\":$cost}}}" >$cost.jsonl
	done
	run -0 ceb-report --json --seeds --by file 2.jsonl 4.jsonl 9.jsonl
	assert_json "$(near .estimators.m.ppc.relative 5) and $(near .spread.m.ppc.relative '13 | sqrt')"
	assert_json '.[0] | .runs == 3 and .groups["9.jsonl"].estimators.m.ppc.relative == 9'
	run -0 ceb-report --seeds 2.jsonl 4.jsonl 9.jsonl
	assert_line --regexp '^m +5.00 ±3.61$'
}

@test "failed records and time-outs show in every format, whatever the split" {
	cat >timed.jsonl <<-'END'
		{"id":"slow","split":"test","scores":{"true":{"runtime_ms":10},"x":{"runtime_ms":500,"timed_out":true}}}
		{"id":"bad","error":{"tool":"plangraph","message":"LEFT JOIN is not supported"}}
	END
	run -0 ceb-report --split test --save r timed.jsonl
	for file in r.txt r.md r.html; do
		grep -F '1 failed record, 0 unknown true counts, 1 time-out' $file
		grep -F 'plangraph failed on 1, first on bad: LEFT JOIN' $file
	done
	assert_equal "$output" "$(<r.txt)"
	assert_json '.[0] | .errors == 1 and .estimators.x.runtime_ms.timed_out == 1' r.json
	grep -x 'all,,x,runtime_ms,1,1,0,0,1,,1,500,500,500,500,500,50,50,50,50' r.csv
}

@test "the table is aligned, and Markdown has the same figures" {
	run -0 ceb-report three.jsonl
	assert_line 'estimator  Q-Error p50   p90   p99  P-Cost'
	assert_line 'guess             4.00  8.80  9.88    1.40'
	run -0 ceb-report --markdown three.jsonl
	assert_line '|-----------|------------:|-----:|-----:|-------:|'
	assert_line '| guess     |        4.00 | 8.80 | 9.88 |   1.40 |'
}

@test "the correlation is Pearson's, of logarithms" {
	# The logarithms are (0, 0), (1, 2) and (2, 1).
	run -0 ceb-report --json <<<'{"scores":{"true":{"pcost":1,"ppc":1},"a":{"pcost":10,"ppc":100},"b":{"pcost":100,"ppc":10}}}'
	assert_json "$(near .correlations.pcost_ppc.log_pearson 0.5)"
}

@test "the page shows the worst query's SQL and its path beside the optimal one" {
	jq -c '.sql = "SELECT " + .id' three.jsonl | ceb-report --html page.html
	run -0 grep -A8 '<details open>' page.html
	assert_output --regexp 'q1.*3.00 times the optimum.*<pre>SELECT q1</pre>.*chosen plan: P-Cost 30.0'
	grep -F "<tr class=marked><td class='label wrap'>b<td>5<td>20" page.html
	grep -F "<tr class=marked><td class='label wrap'>a<td>20<td>10" page.html
	run -1 grep -E 'SELECT q2|src=|href=' page.html
}

@test "the page shows PostgreSQL's plans, and the figures agree with jq's on a real stream" {
	run -0 ceb-report --json --html page.html "$(workload scored)"
	expected=$(jq -s '(map(.scores.postgres.ppc) | add) / (map(.scores.true.ppc) | add)' "$(workload scored)")
	assert_json "$(near .estimators.postgres.ppc.relative "$expected")"
	grep -q 'The optimal plan: PPC' page.html
	grep -q 'Scan <b>' page.html
}

@test "the page marks the node that costs most over all its passes, and stays as private as it was" {
	jq -nc '{"Node Type": "Nested Loop", "Total Cost": 1100, Plans: [
		{"Node Type": "Seq Scan", "Total Cost": 50, "Plan Rows": 100},
		{"Node Type": "Index Scan", "Total Cost": 10}]} as $plan
		| {id: "q", subplans: ["a"], cards: {true: [1], mine: [2]},
		   scores: {true: {ppc: 1, plan: {Plan: $plan}}, mine: {ppc: 1100, plan: {Plan: $plan}}}}' >in.jsonl
	install -m 600 /dev/null page.html
	ceb-report --html page.html in.jsonl
	assert_equal "$(grep 'class=marked' page.html | grep -oE 'Nested Loop|[A-Za-z]+ Scan' | uniq)" 'Index Scan'
	assert_equal "$(stat -c %a page.html)" 600
}

@test "markup, quotes and formulas in a record stay text in HTML, Markdown, CSV and the terminal" {
	jq -c --arg text "=1+1,\"'<script>alert(1)</script>|"$'\e[2J' \
		'.id = $text | .template = $text | .sql = $text | .scores[$text] = .scores.guess
		| .scores.guess.path[0] = $text' three.jsonl >odd.jsonl
	echo '{"error":{"tool":"<script>","message":"<script>"}}' >>odd.jsonl
	ceb-report --by template --save r odd.jsonl
	run -1 grep -E '<script|"'"'" r.html
	grep -qF '&#60;script&#62;alert(1)' r.html
	grep -qF '\<script\>alert(1)\</script\>\|' r.md
	run -1 grep $'\e' r.txt r.md r.html
	run -0 psql -qAtX -c "CREATE TEMP TABLE report ($(head -n 1 r.csv | sed 's/[a-z0-9_]\+/"&" text/g'))" \
		-c '\copy report FROM r.csv CSV HEADER' \
		-c "SELECT DISTINCT left(\"group\", 16) FROM report WHERE \"group\" <> ''"
	assert_output "'=1+1,\"'<script>"
}

@test "a bad record is named and counted, the others are reported, and the status is 1" {
	{
		echo '{"id":"short","subplans":["a","b"],"cards":{"true":[1,2],"guess":[1]}}'
		echo '{"id":"words","scores":{"guess":{"pcost":"cheap"}}}'
		echo '{"epoch":1}'
		cat three.jsonl
		printf '{"id":"cut'
	} >bad.jsonl
	run -1 --separate-stderr ceb-report --json bad.jsonl
	assert_json '.[0] | .queries == 3 and .errors == 4'
	# shellcheck disable=SC2154
	assert_regex "$stderr" 'bad.jsonl:1: short: cards.guess.*:2: words: scores.guess.pcost.*:3: not a query.*:7: '
}

@test "no input gives an empty report in every format" {
	run -0 --separate-stderr ceb-report --json --save r /dev/null
	assert_json '.[0] | .queries == 0 and .estimators == {}'
}

@test "it does not start without its input, a place for its page, or one format" {
	run -2 ceb-report missing.jsonl
	assert_output --regexp '^ceb-report: missing.jsonl: cannot be read[^
]*$'
	run -2 ceb-report --html no/page.html three.jsonl
	assert_output --partial 'no/page.html'
	run -2 ceb-report --json --csv three.jsonl
}

@test "a full disk is an error" {
	run -1 bash -c 'ceb-report three.jsonl >/dev/full'
	assert_output --partial 'No space left'
	run -1 ceb-report --html /dev/full three.jsonl
	assert_output --partial 'No space left'
}

# COUNT records of 1,000 sub-plans, whose Q-Errors are 1 to 1,000.
long_stream() {
	yes "$(jq -nc '{tables: [], subplans: [range(1000) | "t\(.)"],
		cards: {true: [range(1000) | 1], x: [range(1000) + 1]}}')" | head -n "$1"
}

@test "memory stays flat: 96 MB of Q-Errors are summed up exactly within 80 MB" {
	no_sanitizer
	run -0 capped 80 60 ceb-report -j 1 --json <(long_stream 12000)
	assert_json "$(near .estimators.x.qerror.p50 500.5) and $(near .estimators.x.qerror.p99 990.01)"
}

@test "without room for its scratch file it prints no figure" {
	long_stream 300 >long.jsonl
	TMPDIR=$PWD/none run -1 ceb-report long.jsonl
	assert_output --regexp '^ceb-report: .*set TMPDIR to a folder with room$'
}

@test "too many estimators are refused at once" {
	jq -nc '{scores: ([range(1001) | {key: "e\(.)", value: {pcost: 1}}] | from_entries)}' >many.jsonl
	run -1 capped 500 5 ceb-report many.jsonl
	assert_output --partial 'more than 1000 estimators: choose some with --est'
}

@test "the report is the same at any -j" {
	ceb-report -j 1 --by template --save one "$(workload scored)"
	ceb-report -j 5 --by template --save five "$(workload scored)"
	cmp one.json five.json
	cmp one.html five.html
}

@test "--by query gives each query's figures" {
	run -0 ceb-report --json --by query three.jsonl
	assert_json '.[0].groups | map_values(.estimators.guess.pcost.relative) == {q1: 3, q2: 1, q3: 2}'
}

@test "a query block counts as a query, and one that cannot be counted is left out" {
	jq -c '.format = 2 | .block = {number: 1, of: "s"}' three.jsonl >blocks.jsonl
	echo '{"format":2,"id":"s.2","block":{"number":2,"of":"s","uncountable":"it is correlated"}}' >>blocks.jsonl
	run -0 ceb-report --json blocks.jsonl
	assert_json ".[0] | .uncountable == 1 and del(.uncountable) == $(ceb-report --json three.jsonl)"
	run -0 ceb-report blocks.jsonl
	assert_output --partial 'cannot be counted apart from their statements: 1'
}
