#!/usr/bin/env bats
# The numbers that ceb-label writes, against those of PostgreSQL and of published work.
# shellcheck disable=SC2016 # $names in quotes are awk's.

load helpers
load count/helpers

@test "random joins over random tables match COUNT(*) on every sub-plan, in memory" {
	for seed in ${COUNT_SEEDS:-1 2 3}; do
		random_queries "$seed" 80
		{ plangraph queries.sql && plangraph --as-written queries.sql; } >graphs.jsonl
		ceb-label --method memory graphs.jsonl >labelled.jsonl
		server_counts graphs.jsonl >expected
		jq '.cards.true[]' labelled.jsonl | diff - expected
		(($(grep -cvx 0 expected) > 500))
	done
}

@test "any cap on memory, any -j and --method sql give the same bytes" {
	random_queries 4 30
	plangraph queries.sql >graphs.jsonl
	ceb-label -j 1 graphs.jsonl >expected.jsonl
	for options in '-j 3' '--method sql' '--memory 1K' '--memory 40K' '--memory 400K'; do
		# shellcheck disable=SC2086
		ceb-label $options graphs.jsonl | cmp - expected.jsonl
	done
}

@test "--method memory names the sub-plan that does not fit" {
	run -1 --separate-stderr ceb-label --method memory --memory 1K \
		< <(graph 'SELECT 1 FROM title t, kind_type kt WHERE t.kind_id = kt.id')
	assert_json '.[0].error.message | test("sub-plan kt: .*raise --memory")'
}

@test "counts are exact up to 2^63 - 1 and floating-point beyond" {
	new_database large_counts
	sql -c 'CREATE TABLE t AS SELECT 1 AS k FROM generate_series(1, 55108);
		CREATE TABLE u AS SELECT 1 AS k FROM generate_series(1, 55107)'
	graph 'SELECT 1 FROM t a, t b, t c, u d, u e
		WHERE a.k = b.k AND b.k = c.k AND c.k = d.k AND d.k = e.k' | ceb-label >out.jsonl
	# jq would round it.
	grep -qF ",$((55108 * 55108 * 55107 * 55107))," out.jsonl
	grep -qF ",$((55108 * 55108 * 55108 * 55107))," out.jsonl
	assert_json '.[0].cards.true[-1] / (pow(55108; 3) * pow(55107; 2)) - 1 | fabs < 1e-15' out.jsonl
}

@test "a small count stays exact when the terms behind it overflow" {
	new_database cancelling_terms
	sql -c 'CREATE TABLE t AS SELECT 1 AS k FROM generate_series(1, 50001) UNION ALL SELECT 2'
	# The rows of key 1 meet no different key but the one row of key 2, and the other way round.
	graph 'SELECT 1 FROM t a, t b, t c, t d, t e
		WHERE a.k = b.k AND b.k = c.k AND c.k = d.k AND d.k <> e.k' |
		ceb-label --method memory >out.jsonl
	grep -qF ",$((50001 ** 4 + 50001))]" out.jsonl
}

@test "a collation that ignores case decides which keys are equal" {
	new_database collations
	sql -c "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)" ||
		skip "the server has no ICU"
	sql -c "CREATE TABLE t (k text COLLATE blind); INSERT INTO t VALUES ('a'), ('A'), ('b'), (NULL)"
	run -0 ceb-label --method memory < <(graph 'SELECT 1 FROM t a, t b WHERE a.k = b.k')
	assert_json '.[0].cards.true == [4, 4, 5]'
}

@test "joins that only the server can decide are counted by it" {
	new_database server_only
	sql -c 'CREATE TABLE t AS SELECT n, n % 1000 AS k, n % 3 AS d FROM generate_series(0, 2999) n'
	{
		graph 'SELECT 1 FROM t a, t b WHERE a.k = b.k AND a.n < b.n'
		graph 'SELECT 1 FROM t a, t b WHERE a.ctid = b.ctid'
		graph 'SELECT 1 FROM t a, t b WHERE a.n = b.n AND (a.d = 0 OR 2 / a.d = b.d)'
	} >graphs.jsonl
	run -0 ceb-label graphs.jsonl
	assert_json 'map(.cards.true[-1]) == [3000, 3000, 1000]'
}

@test "STATS: all 325 published join counts match" {
	use_database stats
	plangraph "$DATA/stats/queries.sql" | ceb-label --method memory >labelled.jsonl
	jq -rn '[inputs] | to_entries[] | (.key + 1) as $number | .value
		| [.tables[] | select(.table | IN("comments", "posthistory", "votes")) | .alias] as $absent
		| [.subplans, .cards.true] | transpose[] | (.[0] | split(" ")) as $in
		| select($in - $absent == $in) | "\($number),\(.[0] | ascii_upcase) \(.[1])"' \
		labelled.jsonl >ours
	tr -d '\r' <"$DATA/stats/published/truecardinality.csv" |
		jq -rR 'split(",") | "\(.[0]),\(.[1] | split(" ") | sort | join(" ")) \(.[2])"' >published
	run -0 awk '{ count = $NF; $NF = "" } NR == FNR { ours[$0] = count; next }
		$0 in ours { if (ours[$0] == count) same++; else differ++ }
		END { print same + 0, differ + 0 }' ours published
	assert_output '325 0'
	assert_json 'all(.[].cards.true[]; . != null)' labelled.jsonl
}

@test "STATS: all 351 published single-table counts match" {
	use_database stats
	grep -viE 'from (comments|posthistory|votes) ' "$DATA/stats/single-table-counts.sql" >single.sql
	assert_equal "$(grep -c . single.sql)" 351
	plangraph single.sql | ceb-label --method memory | jq '.cards.true[]' |
		diff - <(awk -F '|' '{ print $NF + 0 }' single.sql)
}

@test "Ergast: every template is counted in memory, and a sample matches COUNT(*)" {
	use_database ergast
	ceb-gen -n 1 "$DATA"/ergast/templates/*.toml | plangraph >graphs.jsonl
	ceb-label --method memory graphs.jsonl >labelled.jsonl
	assert_json 'length == 17 and all(.[].cards.true[]; . != null)' labelled.jsonl
	# The server is given the largest sub-plans that it can count in a moment.
	jq -c '([.subplans, .cards.true] | transpose | map(select(.[1] < 100000 and
		(.[0] | split(" ") | length) <= 9))[-2:] | transpose) as [$names, $counts]
		| .subplans = $names | .cards.true = $counts' labelled.jsonl >sample.jsonl
	jq '.cards.true[]' sample.jsonl | diff - <(server_counts sample.jsonl)
}

@test "the demo workload has no unknown count" {
	assert_json 'length > 0 and all(.[] | .cards.true[], .cards.postgres[], .costs.postgres[]; . != null)' \
		"$(workload work)"
}
