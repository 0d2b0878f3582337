#!/usr/bin/env bats
load helpers

# records TEMPLATES QUERIES
records() {
	jq -nc --argjson t "$1" --argjson q "$2" 'range($q) as $i | range($t) | {id: "\(.)-\($i)", template: "t\(.)"}'
}

held_out() {
	ceb-split --by template "$@" | jq -sc 'map(select(.split == "test").template) | unique'
}

@test "each template is split 40/20/40" {
	run -0 ceb-split < <(records 3 50)
	assert_json 'group_by(.template) | length == 3 and all(group_by(.split) | map([.[0].split, length]) == [["test",20],["train",20],["valid",10]])'
}

@test "a seed repeats, and another differs" {
	records 3 50 >in
	cmp <(ceb-split --seed 4 -j 1 in) <(ceb-split --seed 4 -j 4 in)
	run -1 cmp <(ceb-split --seed 4 in) <(ceb-split --seed 5 in)
}

@test "half the templates are held out whole, and the records keep their order" {
	records 7 10 >in
	run -0 ceb-split --by template <in
	assert_json 'group_by(.template) | map(map(.split) | unique) | sort == [range(3) | ["test"]] + [range(4) | ["train","valid"]]'
	cmp <(jq .id <<<"$output") <(jq .id in)
}

@test "which templates are held out depends on the seed, not on the order" {
	records 16 2 >in
	assert_equal "$(held_out --seed 3 in)" "$(tac in | held_out --seed 3)"
	assert [ "$(held_out --seed 3 in)" != "$(held_out --seed 4 in)" ]
}

@test "a record with no template cannot be split by template" {
	run -1 --separate-stderr ceb-split --by template < <(records 2 1 && echo '{"id":"bare"}')
	assert_json 'length == 3 and .[2].error.message == "there is no \"template\" to split by"'
}

@test "a temporary folder that cannot be used is named" {
	TMPDIR=$PWD/absent run -2 ceb-split --by template < <(records 2 1)
	assert_output --partial 'set TMPDIR'
}

@test "the blocks of a statement count as one query, and an uncountable one passes untouched" {
	local by
	records 2 20 | jq -c 'range(3) as $n | {id: "\(.id).\($n)", template, format: 2, block: {of: .id}}
		| if $n == 2 then .block.uncountable = "it is correlated" else . end' |
		jq -cs 'sort_by(.id[-1:])[]' >in
	for by in query template; do
		ceb-split --by "$by" in >out
		assert_json 'length == 120 and all(has("split") == (.block.uncountable == null))' out
		diff <(jq -c 'select(.split) | [.block.of, .split]' out | sort -u) \
			<(records 2 20 | ceb-split --by "$by" | jq -c '[.id, .split]' | sort)
	done
}
