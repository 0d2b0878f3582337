#!/usr/bin/env bats
# Counts of outer, semi and anti joins, on random statements over tables with NULL keys or no rows.
# shellcheck disable=SC2016 # $names in quotes are jq's.

load helpers
load count/helpers

export PGOPTIONS='-c jit=off'

# random_statements SEED COUNT PLAIN: fills a new database, and writes statements.jsonl and its
# blocks.jsonl. With PLAIN true, the joins are on equalities only.
random_statements() {
	random_queries "$1" 0
	sql -f "$BATS_TEST_DIRNAME/count/random-blocks.sql"
	sql -c "DO \$\$ BEGIN PERFORM setseed($1 / 1000.0); END \$\$" -c "SELECT json_build_object(
		'id', n::text, 'sql', random_statement($3)) FROM generate_series(1, $2) AS n" >statements.jsonl
	plangraph --server statements.jsonl >blocks.jsonl
}

# The count of each whole top block is the result of the statement as it was written.
assert_statements_counted() {
	jq -r 'select(.block.number == 1 and .cards) | "\(.block.of // .id)|\(.cards.true[-1])"' "$1" >counted
	jq -r '"SELECT \(.id), (\(.sql[:-1]));"' statements.jsonl | sql >expected
	run -1 grep -vxFf expected counted
	(($(wc -l <counted) * 100 >= $(wc -l <expected) * 95 && $(grep -cv '|0$' counted) > 20))
}

@test "random mixes of join kinds on equalities match COUNT(*), in memory" {
	for seed in ${COUNT_SEEDS:-11}; do
		random_statements "$seed" 120 true
		assert_json '[.[].special_joins[]?.kind] | unique == ["anti", "full", "left", "semi"]' blocks.jsonl
		ceb-label --method memory blocks.jsonl >labelled.jsonl
		assert_statements_counted labelled.jsonl
		ceb-label --method sql blocks.jsonl | cmp - labelled.jsonl
	done
}

@test "so do those with any conditions and correlated subqueries, under any cap on memory" {
	for seed in ${COUNT_SEEDS:-12}; do
		random_statements "$seed" 80 false
		ceb-label blocks.jsonl >labelled.jsonl
		assert_statements_counted labelled.jsonl
		ceb-label --method sql blocks.jsonl | cmp - labelled.jsonl
		head -n 30 blocks.jsonl | ceb-label --memory 30K | cmp - <(head -n 30 labelled.jsonl)
	done
}

@test "a partial join has the rows that the executor finds for it" {
	random_statements 13 450 true
	# In EXPLAIN, only plain tables have the record's aliases.
	jq -c 'select(.special_joins and (.subplans | length) > 3 and (.block.of | not)
		and all(.tables[]; .table and (.alias | test("^t[0-9]+$"))))' blocks.jsonl | ceb-label >labelled.jsonl
	jq -r '"EXPLAIN (ANALYZE, FORMAT JSON) \(.sql)"' labelled.jsonl |
		PGOPTIONS='-c jit=off -c enable_nestloop=off -c enable_mergejoin=off' sql >plans.json
	# A hash join reads both inputs to their ends, unless its hash table is empty.
	jq -cn --slurpfile records labelled.jsonl --slurpfile plans plans.json '
		[$records, $plans] | transpose[] | .[0] as $record | [.[1] | .. | objects | select(."Node Type")]
		| select(all(."Node Type" | test("Nested|Merge|Result") | not) and all(."Node Type" != "Hash" or ."Actual Rows" > 0))
		| .[] | select(."Node Type" == "Hash Join")
		| ([.. | .Alias? // empty | sub("_[0-9]+$"; "")] | unique | join(" ")) as $name
		| [."Actual Rows", $record.cards.true[$record.subplans | index([$name])]]' >pairs.json
	assert_json 'length > 15 and all(.[0] == .[1])' pairs.json
}

@test "wanderjoin has the server count what it cannot walk" {
	plangraph --server <<<'SELECT count(*) FROM kind_type kt LEFT JOIN title t ON t.kind_id = kt.id
		AND t.production_year < 1900' >block.jsonl
	run -0 --separate-stderr wanderjoin block.jsonl
	assert_json ".[0].cards.wanderjoin[-1] == $(jq -r .sql block.jsonl | sql)"
}

@test "BIRD's queries all pass through plangraph --server, ceb-label, flowloss and ppc" {
	need_data
	new_database bird
	"$DATA/bird/load.sh"
	set -o pipefail
	plangraph --server "$DATA"/bird/*.jsonl | ceb-label | flowloss | ppc >scored.jsonl
	assert_json 'map(.block.of // .id) | unique | length == 428' scored.jsonl
	assert_json 'all(.scores.postgres.ppc or (.block.uncountable | test("correlated")))' scored.jsonl
}
