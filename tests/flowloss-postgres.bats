#!/usr/bin/env bats
# shellcheck disable=SC2016 # jq's variables
load helpers

# Labelled queries of up to eight tables, into work.jsonl.
small_queries() {
	jq -c 'select((.tables | length) <= 8)' "$(workload work)" >work.jsonl
}

@test "PostgreSQL's cost of the best plan is near the server's own, and needs no server" {
	small_queries
	ppc -d demo --est postgres work.jsonl >costed.jsonl
	PGHOST=/nowhere run -0 flowloss --cost postgres costed.jsonl
	assert_json 'map(.scores.true | .pcost / .ppc | log | fabs) | sort
		| length > 20 and .[length / 2 | floor] < 0.03 and .[length * 0.9 | floor] < 0.3'
}

@test "the constants follow the server's settings and indexes" {
	psql -qX -d demo -c "CREATE TABLE cost_keys AS SELECT n AS id, n % 7 AS kind FROM generate_series(1, 50000) n;
		CREATE TABLE cost_refs AS SELECT n * 2477 AS key_id FROM generate_series(1, 20) n; ANALYZE cost_keys, cost_refs"
	costs() {
		echo 'SELECT count(*) FROM cost_keys k, cost_refs r WHERE k.id = r.key_id AND k.kind < 5' |
			plangraph | ceb-label -d demo | flowloss --cost postgres | ppc -d demo
	}
	{
		costs
		psql -qX -d demo -c 'CREATE UNIQUE INDEX ON cost_keys (id)'
		costs
		PGOPTIONS='-c random_page_cost=1.1 -c cpu_operator_cost=0.001' costs
	} >costs.jsonl
	psql -qX -d demo -c 'DROP TABLE cost_keys, cost_refs'
	assert_json 'map(.scores.true) | .[0].ppc > 3 * .[1].ppc and .[1].ppc > 2 * .[2].ppc
		and all(.pcost / .ppc - 1 | fabs < 0.05)' costs.jsonl
}

@test "an estimate of one row that invites a ruinous plan is pushed up" {
	echo 'SELECT count(*) FROM title t, name n WHERE t.production_year = n.id AND t.id < 500' |
		plangraph | ceb-label -d demo |
		jq -c '.cost_constants.indexes = [] | .cards.low = .cards.true | .cards.low[1] = 1' >low.jsonl
	run -0 flowloss --cost postgres --grad low.jsonl
	assert_json '.[0].scores | .low.flowloss > 10 * .true.flowloss and .low.grad[1] < 0'
}

@test "missing and damaged constants are refused by cause" {
	small_queries
	while IFS='#' read -r edit message; do
		run -1 flowloss --cost postgres <(head -n 1 work.jsonl | jq -c "$edit")
		assert_output --partial "$message"
	done <<-'EOF'
		del(.cost_constants)#add them with jq -c 'del(.costs)' | ceb-label
		del(.cost_constants.settings.hash_bytes)#settings: Object item not found: hash_bytes
		.cost_constants.tables |= reverse#tables[0]: the aliases must be those of subplans
		.cost_constants.tables |= .[:1]#there are constants for 1 tables
		.cost_constants.columns[1].table = -1#columns[1]: table must be from 0 to
		.cost_constants.indexes[0].columns = []#indexes[0]: column_count must be from 1 to 4
		.cost_constants.equalities = 3#equalities must be an array
	EOF
	head -n 1 work.jsonl | jq -c 'del(.cost_constants)' | jq -c 'del(.costs)' | ceb-label -d demo |
		flowloss --cost postgres >/dev/null
	run -2 flowloss --cost postgres --flows work.jsonl
}

@test "training on PostgreSQL's cost lowers PPC on new queries" {
	small_queries
	ceb-train -q -j 1 --cost postgres --width 32 --epochs 40 -o m work.jsonl >/dev/null
	grep -v '"split":"train"' work.jsonl | ceb-predict m | ppc -d demo >scored.jsonl
	assert_json 'def excess($name): map(.scores | .[$name].ppc - .true.ppc) | add;
		excess("model") < excess("postgres") / 2' scored.jsonl
}

@test "a sub-plan that only a bushy join reaches is scored" {
	# By hand: (10 + 0.02) for "a b", (30 + 0.04) for "c d", and (50 + 0.06) for the whole.
	run -0 flowloss --plans --grad <<<'{"subplans": ["a", "b", "c", "d", "a b", "c d", "a b c d"],
		"cards": {"true": [10, 20, 30, 40, 50, 60, 70]}}'
	assert_json '.[0].scores.true | (.pcost - 90.12 | fabs) < 1e-9 and .flowloss > 0
		and .path == ["a", "a b", "c d", "a b c d"]'
}
