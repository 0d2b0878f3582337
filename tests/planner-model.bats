#!/usr/bin/env bats
# The planner model with no server. extension-model.bats runs it in one.
# shellcheck disable=SC2016 # jq's variables
load helpers

# Synthetic one-table queries. The first feature is an estimate's logarithm over 8. The truth is
# e^2 times the estimate where the third and fourth features differ in sign, and e^-2 elsewhere.
queries() {
	jq -cn 'range(600) as $q | [range(20) as $i | ($q * 7.3 + $i * $q * 1.7 + $i) | sin] | .[0] = 1 + .[0] / 4
		| {id: "q\($q)", split: (if $q % 4 == 0 then "valid" else "train" end), subplans: ["t"], features: [.],
			cards: {true: [8 * .[0] + (if .[2] * .[3] < 0 then 2 else -2 end) | exp]}}'
}

setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	queries >work.jsonl
	ceb-train -j 1 --model planner --loss qerror --cost index --width 20 --ensemble 2 --epochs 100 -o m work.jsonl >epochs.jsonl
}

setup() {
	cp "$BATS_FILE_TMPDIR"/{work.jsonl,m,epochs.jsonl} "$BATS_TEST_TMPDIR"
	cd "$BATS_TEST_TMPDIR" || return
}

@test "the file holds the model that was trained, and that has learnt a rule which is not linear" {
	grep -F '"valid"' work.jsonl | ceb-predict m | ceb-report --json >report.json
	assert_json '.[0].valid.qerror as $trained | .[1].estimators.model.qerror
		| .p50 < 2 and (.p50 / $trained.p50 - 1 | fabs) < 0.03' <(tail -n 1 epochs.jsonl; cat report.json)
}

@test "estimates are what flowloss-model(5) says that the weights mean" {
	assert_equal "$(od -An -v -j 23 -N 20 -t u4 m | xargs)" '1 20 20 2 2'
	head -c -4 m | od -An -v -j 43 -t f4 >weights
	head -n 20 work.jsonl | ceb-predict m >estimated.jsonl
	run -0 jq --slurpfile weights weights '
		def dot($at; $step): [to_entries[] | .value * $weights[$at + .key * $step]] | add;
		def layer($at): (. + [1]) as $in | [range(20) as $unit | $in | [dot($at + $unit; 20), 0] | max];
		.features[0] as $x | .cards.model[0] / ([0, 881] | map(. as $at
			| $x | layer($at) | layer($at + 420) | . + $x + [1] | dot($at + 840; 1) | 8 * . / (8 + fabs))
			| add / 2 + 8 * $x[0] | exp)' estimated.jsonl
	assert_json 'length == 20 and all(. - 1 | fabs < 1e-4)'
}

@test "a damaged file is refused by cause" {
	overwrite() { cp m bad && printf '%b' "$2" | dd of=bad bs=1 seek="$1" conv=notrunc status=none; }
	refused() { run -2 ceb-predict bad work.jsonl && assert_output --partial "$1"; }
	head -c 30 m >bad && refused 'cut off in its header'
	head -c 500 m >bad && refused 'is cut off: it has 500 bytes'
	cat m m >bad && refused 'is too long'
	overwrite 23 '\x07' && refused 'has format 7'
	overwrite 31 '\xff' && refused 'its width is 255'
	overwrite 100 'junk' && refused 'checksum is wrong'
	overwrite 43 '\x00\x00\xc0\x7f'
	head -c -4 bad >body
	{ cat body; gzip -c body | tail -c 8 | head -c 4; } >bad
	refused 'weight 1 is not a finite number'
}

@test "missing or malformed features are refused, with the way to get them" {
	while IFS='#' read -r edit message; do
		run -1 ceb-predict m <(head -n 1 work.jsonl | jq -c "$edit")
		assert_output --partial "$message"
	done <<-'EOF'
		del(.features)#run ceb-predict --server --features first
		.features[0] |= .[1:]#item 1 is not an array of 20 numbers
		.features[0][3] = "x"#item 1 is not an array of 20 numbers
		.features += .features#more items than the 1 of subplans
	EOF
}

@test "a model too large for the planner is refused before training" {
	run -2 ceb-train --model planner --width 65 -o large work.jsonl
	assert_output --partial 'at most --width 64'
	run -2 ceb-train --model planner --paper -o large work.jsonl
}
