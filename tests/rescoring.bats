#!/usr/bin/env bats
# shellcheck disable=SC2154 # bats sets stderr.
# No score outlives the numbers that it was worked out from, and no input is written over.
load helpers

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	jq -cn 'first(inputs | select(.template == "q1")) | .cards.mine = .cards.true' "$(workload work)" |
		flowloss | ppc >scored.jsonl
	ceb-export scored.jsonl | jq .cards.postgres >numbers
}

# assert_scored METRIC NAME...: exactly these vectors have it in $output.
assert_scored() {
	assert_equal "$(jq -r "[.scores // {} | to_entries[] | select(.value.$1).key] | sort | join(\" \")" <<<"$output")" "${*:2}"
}

@test "an estimate that is imported or sampled again loses its scores" {
	run -0 ceb-import --estimates numbers --as mine scored.jsonl
	assert_scored ppc postgres true
	run -0 wanderjoin --seed 2 < <(wanderjoin scored.jsonl | flowloss)
	assert_scored pcost mine postgres true
}

@test "when the truth changes, every score goes" {
	run -0 ceb-label < <(jq -c '.cards.true[0] = null' scored.jsonl)
	assert_json '.[0] | .cards.true[0] and (has("scores") | not)'
	run -0 ceb-import --estimates numbers --as true scored.jsonl
	assert_output --partial 'replaces the counts in cards.true'
	refute_output --partial '"scores"'
}

@test "scoring one vector keeps the others' scores, unless the settings or the truth differ" {
	run -0 ppc --est mine < <(flowloss --est mine scored.jsonl)
	assert_scored ppc mine postgres true
	assert_scored pcost mine postgres true
	run -0 ppc --est mine --set cpu_tuple_cost=1 scored.jsonl
	assert_scored ppc mine true
	assert_scored pcost mine postgres true
	run -0 flowloss --est mine --truth postgres scored.jsonl
	assert_scored pcost mine postgres
}

@test "a report warns when its truth is not the one that the scores were made against" {
	run -0 --separate-stderr ceb-report --truth postgres scored.jsonl
	assert_regex "$stderr" 'beats "postgres", so the scores were made against another truth'
	flowloss --truth postgres scored.jsonl >other.jsonl
	run -0 --separate-stderr ceb-report other.jsonl
	assert_regex "$stderr" 'beats "true"'
	run -0 --separate-stderr ceb-report --truth postgres other.jsonl
	assert_equal "$stderr" ''
	run -0 --separate-stderr ceb-report "$(workload scored)"
	assert_equal "$stderr" ''
}

@test "a model or a page is never written over the input" {
	cp scored.jsonl before
	run -2 ceb-train -o ./scored.jsonl scored.jsonl
	assert_output --partial 'is also the input'
	# shellcheck disable=SC2094 # That is the mistake to be caught.
	run -2 ceb-report --html scored.jsonl <scored.jsonl
	cmp before scored.jsonl
}
