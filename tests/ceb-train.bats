#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2016 # bats sets stderr; $names in quotes are not this shell's.
load helpers

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	work=$(workload work)
}

small() {
	ceb-train --width 16 --epochs 2 "$@"
}

# The summary of MODEL on a split of FILE.
summary() {
	ceb-predict -q "$1" "$3" | flowloss | ceb-report --json --split "$2"
}

@test "every network learns under every loss" {
	for paper in --paper --seed=1; do
		for model in fcnn mscn; do
			for loss in qerror prioritized flowloss; do
				run -0 ceb-train -o m "$paper" --model "$model" --loss "$loss" --width 32 --depth 2 --ensemble 1 --epochs 12 "$work"
				assert_json 'map(.epoch) == [range(1; 13)] and .[-1].valid.flowloss < .[0].valid.flowloss'
			done
		done
	done
}

@test "the validation curve agrees with ceb-report" {
	small -o m "$work" | tail -n 1 >both
	summary m valid "$work" >>both
	assert_json '.[0].valid as $a | .[1].estimators.model as $b |
		[$a.qerror.p50 / $b.qerror.p50, $a.qerror.p90 / $b.qerror.p90, $a.pcost / $b.pcost.relative, $a.flowloss / $b.flowloss.relative] |
		all(. > 0.99 and . < 1.01)' both
}

@test "the same input, seed and threads give the same model" {
	small -o a -j 4 "$work"
	small -o b -j 4 "$work"
	small -o c -j 4 --seed 2 "$work"
	cmp a b
	run -1 cmp a c
}

@test "only train records shape the model" {
	small -o a --curves "$work" >curve
	jq -c 'select(.split == "train"), (select(.split == "test") | del(.split))' "$work" | small -o b
	cmp a b
	assert_json 'all(.test.pcost >= 1 and .valid.pcost >= 1)' curve
}

@test "with no split at all, every record is trained on" {
	run -0 small -o m < <(jq -c 'del(.split)' "$work")
	assert_json ".[0].train.queries == $(wc -l <"$work") and (.[0] | has(\"valid\") | not)"
}

@test "any vector can be the truth" {
	small -o a "$work"
	jq -c '.cards |= {postgres, sampled: .["true"]}' "$work" | small -o b --truth sampled
	cmp a b
}

@test "a group that is left out has no effect on the estimates" {
	small -o m --without predicates --without postgres "$work"
	cmp <(ceb-predict m "$work" | jq -c .cards.model) \
		<(jq -c '.tables[].filters = [] | del(.cards)' "$work" | ceb-predict m | jq -c .cards.model)
	small -o m --paper --without joins --without tables "$work"
	cmp <(ceb-predict -q m "$work" | jq -c .cards.model) \
		<(jq -c '.joins = []' "$work" | ceb-predict -q m | jq -c .cards.model)
}

@test "priorities come from PPC when there is a database" {
	grep -m 12 '"split":"train"' "$work" >few
	small -o a --loss prioritized few
	small -o b --loss prioritized -d demo few
	run -1 cmp a b
}

@test "a bad record is named and left out, and the exit status says so" {
	{ cat "$work" && grep -m 1 '"split":"train"' "$work" | jq -c '.id = "odd" | .cards["true"][0] = -1'; } >in
	run -1 --separate-stderr small -o m in
	assert_regex "$stderr" 'odd: cards.true: item 1 is negative'
	assert [ -s m ]
}

@test "too few training queries get a warning, and still a model" {
	ceb-split --all train "$work" >all
	run -0 --separate-stderr small -o m < <(head -n 29 all)
	assert_regex "$stderr" '29 training queries are too few to learn from'
	assert [ -s m ]
	run -0 --separate-stderr small -o m < <(head -n 30 all)
	assert_equal "$stderr" ''
}

# filtered ID ROWS FILTER: a query of one table, for which PostgreSQL expects 1000 rows.
filtered() {
	jq -cn --arg id "$1" --argjson rows "$2" --arg filter "$3" '{id: $id, subplans: ["t"], joins: [],
		tables: [{alias: "t", table: "t", filters: [$filter]}], cards: {postgres: [1000], "true": [$rows]}}'
}

@test "the default model learns that the same tests give other counts under AND and OR" {
	local a='t.a = 1' b='t.b = 1' c='t.c = 1' d='t.d = 1'
	{
		filtered and 10 "$a AND $b"
		filtered or 50000 "$a OR $b"
		filtered negated 50000 "NOT (NOT $a AND NOT $b)"
		filtered inner-and 20000 "$a OR ($b AND $c)"
		filtered inner-or 100 "$a AND ($b OR $c)"
		filtered pairs 300 "($a OR $b) AND ($c OR $d)"
		filtered other-pairs 9000 "($a OR $c) AND ($b OR $d)"
	} >few
	for _ in {1..5}; do cat few; done | ceb-train -o m --loss qerror --width 32 >/dev/null
	run -0 ceb-predict m few
	assert_json 'length == 7 and all(.cards.model[0] / .cards["true"][0] | . > 0.5 and . < 2)'
}

# joined KIND ROWS: a format-2 record of two tables, whose join PostgreSQL expects to give 1000 rows.
joined() {
	jq -cn --arg kind "$1" --argjson rows "$2" '{format: 2, id: $kind, subplans: ["a", "b", "a b"],
		tables: [("a", "b") | {alias: ., table: ., filters: []}],
		special_joins: [{kind: $kind, left: ["a"], right: ["b"]}],
		joins: [{aliases: ["a", "b"], sql: "a.k = b.k"} + if $kind == "semi" then {} else {on: 0} end],
		cards: {postgres: [1000, 1000, 1000], "true": [1000, 1000, $rows]}}'
}

@test "the default model tells the kinds of join apart, and skips a block that cannot be counted" {
	{
		joined left 50000
		joined anti 10
		joined semi 990
		echo '{"format": 2, "id": "inner", "block": {"number": 2, "uncountable": "it is correlated"}}'
	} >few
	for _ in {1..10}; do cat few; done | ceb-train -o m --width 32 >/dev/null
	run -0 ceb-predict m few
	assert_json 'length == 4 and all(.[:3][]; .cards.model[2] / .cards["true"][2] | . > 0.5 and . < 2)'
}

@test "with nothing to train on, no model is written" {
	run -2 small -o m < <(ceb-split --all test "$work")
	assert_output --partial 'nothing to train on'
	assert [ ! -e m ]
}

@test "a model path that cannot be written is refused before training" {
	run -2 small -o absent/m "$work"
	assert_output 'ceb-train: absent/m: cannot be written: No such file or directory'
}

@test "a full disk or a kill leaves the old model whole" {
	mkdir models
	small -o models/m "$work"
	cp models/m before
	run -1 bash -c 'ulimit -f 8; ceb-train -o models/m --epochs 1 "$1"' - "$work"
	assert_output --partial 'cannot be written: File too large'
	for signal in INT KILL; do
		env --default-signal=INT ceb-train -o models/m --epochs 100000 "$work" >"$signal" 3>&- &
		until [[ -s $signal ]]; do sleep 0.05; done
		kill -"$signal" $!
		wait $! && fail "the exit status was 0"
	done
	cmp before models/m
	assert_equal "$(ls models)" m
}

@test "a model past the size limit is refused at once" {
	run -2 capped 2000 20 ceb-train -j 1 -o m --width 4096 --depth 16 "$work"
	assert_output --partial 'past the limit of 512'
}

@test "on real CEB-IMDb, with no database, a Flow-Loss model beats PostgreSQL's P-Cost" {
	need_data
	awk 'NR % 8 == 0' "$(workload imdb)" | ceb-split >in
	PGHOST=$PWD ceb-train -o m --width 64 --epochs 5 in
	run -0 summary m test in
	assert_json '.[0].estimators | .model.pcost.relative < 0.85 * .postgres.pcost.relative'
}
