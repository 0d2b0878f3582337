#!/usr/bin/env bats
# shellcheck disable=SC2154 # bats sets stderr.
load helpers

setup_file() {
	work=$(workload work)
	export work model=$BATS_FILE_TMPDIR/m
	ceb-split --all train "$work" | ceb-train -o "$model" --width 32 --epochs 10 >/dev/null
}

estimates() {
	ceb-predict "$model" "$@" | jq -c .cards.model
}

@test "removing the truth changes no estimate" {
	cmp <(estimates "$work") <(jq -c 'del(.cards["true"])' "$work" | estimates)
	assert_equal "$(estimates "$work" | grep -c '^\[[0-9]')" "$(wc -l <"$work")"
}

@test "threads and shards change no byte" {
	ceb-predict "$model" -j 1 "$work" >whole
	{ head -n 7 "$work" | ceb-predict "$model" -j 3 && tail -n +8 "$work" | ceb-predict "$model" -j 4; } | cmp - whole
}

@test "the names of aliases and the order of sub-plans do not matter" {
	head -n 1 "$work" >in
	jq -c '.subplans |= reverse | .cards[] |= reverse' in | sed -E 's/\bt\b/zz/g' | estimates | jq -c reverse >both
	estimates in >>both
	assert_json 'transpose | length > 5 and all(.[0] / .[1] | . > 0.999 and . < 1.001)' both
}

@test "unseen tables give one warning and estimates near PostgreSQL's" {
	for _ in 1 2; do
		echo '{"id":"new","tables":[{"alias":"a","table":"apple","filters":["a.size > 3"]},{"alias":"b","table":"box","filters":[]}],
		"joins":[{"aliases":["a","b"],"sql":"a.box = b.id"}],"subplans":["a","b","a b"],"cards":{"postgres":[5000,200,4000]}}'
	done >in
	run -0 --separate-stderr ceb-predict "$model" in
	assert_json 'length == 2 and all(.cards | [.model, .postgres] | transpose | all(.[0] / .[1] | . > 0.2 and . < 5))'
	assert_equal "${#stderr_lines[@]}" 1
	assert_regex "$stderr" 'in:1: new: warning: the model has never seen table apple'
}

@test "a record without PostgreSQL's estimates names the remedy" {
	run -1 ceb-predict "$model" < <(head -n 1 "$work" | jq -c 'del(.cards)')
	assert_output --partial 'run ceb-label --estimates-only first'
}

@test "the labels cannot be overwritten, and stale scores go" {
	run -2 ceb-predict "$model" --as true "$work"
	run -0 ceb-predict "$model" < <(head -n 1 "$work" | jq -c '.scores = {model: {ppc: 1}, postgres: {ppc: 2}}')
	assert_json '.[0].scores == {postgres: {ppc: 2}}'
}

@test "a model's last four bytes are gzip's CRC-32 of the rest" {
	cmp <(tail -c 4 "$model") <(head -c -4 "$model" | gzip | tail -c 8 | head -c 4)
}

@test "a truncated or corrupted model is refused" {
	local size
	size=$(wc -c <"$model")
	for length in 16 40 $((size / 2)) $((size - 1)); do
		head -c "$length" "$model" >short
		run -2 ceb-predict short "$work"
		assert_output --partial 'short: the model is cut off or damaged'
	done
	for at in 30 $((size - 100)); do
		cp "$model" flipped
		printf 'flip' | dd of=flipped bs=1 seek="$at" conv=notrunc status=none
		run -2 ceb-predict flipped "$work"
		assert_output --partial 'checksum is wrong'
	done
}

@test "a newer, foreign or oversized model is refused by name" {
	printf 'flowloss model 2\n{}' >newer
	run -2 ceb-predict newer "$work"
	assert_output --partial 'model format 2 is newer'
	run -2 ceb-predict "$work" "$work"
	assert_output --partial 'not a flowloss model'
	truncate -s 2G huge
	run -2 capped 1000 10 ceb-predict huge "$work"
	assert_output --partial 'past the limit of 1024 MiB'
}
