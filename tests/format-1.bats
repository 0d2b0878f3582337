#!/usr/bin/env bats
# Files as the first release wrote them, from the synthetic demo database. Every later release must
# open them, so they are never made again.
load helpers

records=$FIXTURES/format-1/records.jsonl

@test "each model gives the estimates that it gave when it was made" {
	for name in fcnn mscn paper-fcnn paper-mscn; do
		run -0 ceb-predict -q "$FIXTURES/format-1/$name.model" --as now "$records"
		assert_json "[.[] | select(.cards) | [.cards.now, .cards[\"$name\"]] | transpose[] | .[0] / .[1] - 1 | fabs]
			| length > 50 and max < 0.002"
	done
}

@test "the records are scored as they were" {
	flowloss "$records" | jq -c '[.scores[]? | .pcost, .flowloss]' >now
	jq -c '[.scores[]? | .pcost, .flowloss]' "$records" >before
	assert_json '[.[0:length / 2], .[length / 2:] | flatten] | transpose
		| length > 30 and all(.[0] / .[1] - 1 | fabs < 1e-6)' <(cat now before)
}

@test "every field comes through the programs that have nothing to add" {
	plangraph "$records" | ceb-label | cmp - "$records"
}

@test "the records can be reported, exported, planned and trained on" {
	run -0 ceb-report --json --html page.html "$records"
	assert_json '.[0] | .queries == 4 and .errors == 1
		and (.estimators.mscn | has("qerror") and has("pcost") and has("ppc") and has("runtime_ms"))'
	assert_equal "$(ceb-export -q "$records" | wc -l)" "$(jq -s '[.[].subplans[]?] | length' "$records")"
	run -0 ppc -q "$records"
	assert_json 'map(select(.scores.mscn.ppc > 0)) | length == 4'
	ceb-train -q --epochs 1 -o new.model "$records"
}
