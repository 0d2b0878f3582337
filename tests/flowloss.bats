#!/usr/bin/env bats
# shellcheck disable=SC2016 # jq's variables
load helpers

# The star b - a - c. By hand, the truth's best plan is b, a, c: (50 + 0.1) + (500 + 0.02). The
# guess prefers c, a, b, which truly costs (20 + 0.1) + (800 + 0.05).
star() {
	jq -cn '{id: "q", subplans: ["a", "b", "c", "a b", "a c", "a b c"],
		cards: {true: [100, 50, 20, 500, 800, 300], guess: [100, 50, 20, 700, 600, 300]}} |
		'"${1:-.}"
}

# score EDIT OPTION...: runs flowloss on the star, changed by a jq filter.
score() {
	star "$1" | flowloss "${@:2}"
}

# cliques TABLES COUNT: queries in which every table joins every other, with scattered counts.
cliques() {
	jq -cn --argjson tables "$1" --argjson count "$2" '
		(reduce range($tables) as $t ([[]]; . + map(. + ["t\($t)"])) | .[1:] | map(join(" ")))
		as $names | range($count) as $q |
		def vector($k): [range($names | length) | pow(10; 7 * ((. * $k + $q) | sin | fabs))];
		{id: "q\($q)", subplans: $names, cards: {true: vector(1), x: vector(7), y: vector(11), z: vector(13)}}'
}

NEAR='def near($x): (. - $x | fabs) <= 1e-9 * ($x | fabs);'

@test "P-Cost is the true cost of the plan that the estimates choose" {
	run -0 score . --plans
	assert_json "$NEAR"'.[0].scores | (.true.pcost | near(550.12)) and .true.perror == 0 and
		(.guess.pcost | near(820.15)) and (.guess.perror | near(270.03)) and
		.true.path == ["b", "a b", "a b c"] and .guess.path == ["c", "a c", "a b c"]'
}

@test "scores and gradients match values worked out in 60 digits" {
	need_data
	run -0 flowloss --grad "$DATA/flowloss-expected.jsonl"
	assert_json 'def near($x): (. - $x | fabs) <= 1e-6 * $x;
		length == 14 and all(.expected as $e | .scores |
		(.true.pcost | near($e.true.pcost)) and (.true.flowloss | near($e.true.flowloss)) and
		(.postgres | (.flowloss | near($e.postgres.flowloss)) and
			.pcost >= $e.postgres.pcost_low * (1 - 1e-6) and
			.pcost <= $e.postgres.pcost_high * (1 + 1e-6) and
			($e.postgres.grad == null or ([.grad, $e.postgres.grad] | transpose |
				all(.[0] - .[1] | fabs <= 1e-6 * $e.postgres.flowloss)))))'
}

@test "PostgreSQL's estimates have the known relative P-Cost on labelled JOB" {
	need_data
	flowloss "$(workload job)" | jq -c .scores >scores
	assert_json '(map(.postgres.pcost) | add) / (map(.true.pcost) | add) * 100 | round == 132' scores
}

@test "one table has a P-Cost of 0 and a loss of 1" {
	run -0 score '.subplans = ["t"] | .cards = {true: [7], guess: [0]}' --grad --plans
	assert_json '.[0].scores.guess == {pcost: 0, perror: 0, flowloss: 1, path: ["t"], grad: [0]}'
}

@test "--est and --truth choose the vectors, and the truth is always scored" {
	run -0 score '.cards.other = .cards.true' --est true --truth guess
	assert_json "$NEAR"'.[0].scores | keys == ["guess", "true"] and (.true.pcost | near(750.12))'
}

@test "P-Error is a pseudometric" {
	cliques 5 30 >queries
	for name in true x y z; do flowloss --against "$name" queries | jq -c "{id, from: \"$name\", to: (.scores | map_values(.perror))}"; done >errors
	assert_json 'group_by(.id) | map(map({(.from): .to}) | add) | any(.x.y > 0) and
		all(. as $d | [keys, keys, keys] | all(combinations; . as [$a, $b, $c] |
			$d[$a][$a] == 0 and $d[$a][$b] >= 0 and $d[$a][$b] == $d[$b][$a] and
			$d[$a][$c] <= ($d[$a][$b] + $d[$b][$c]) * (1 + 1e-12)))' errors
}

@test "tied plans are settled by name, whatever the truth and the order" {
	for edit in . '.cards.true[3] = 9999' '(.subplans, .cards[]) |= reverse'; do
		run -0 score ".cards.guess = [1, 1, 1, 1, 1, 1] | $edit" --plans
		assert_json '.[0].scores.guess.path == ["c", "a c", "a b c"]'
	done
}

@test "--lambda sets the cost of an indexed row" {
	run -0 score . --lambda 1
	assert_json '.[0].scores.true.pcost == (50 + 100) + (500 + 20)'
}

@test "the hash model knows hash joins and the size of the output" {
	run -0 score . --cost-model hash
	assert_json "$NEAR"'.[0].scores.true.pcost | near((50.1 + 0.1 * 500) + (0.1 * 500 + 20 + 0.1 * 300))'
}

@test "a count under 1 counts as 1" {
	run -0 score '.cards.zero = [0, 0.5, 20, 0, 600, 0] | .cards.one = [1, 1, 20, 1, 600, 1]' --grad
	assert_json '.[0].scores | .zero == .one and .zero.grad[0] != 0'
}

@test "an unknown count is ten times its own array's largest, or --unknown" {
	local edit='.cards += {hole: [100, 50, 20, null, 60, 30], large: [100, 50, 20, 1000, 60, 30], small: [100, 50, 20, 3, 60, 30]}'
	run -0 score "$edit"
	assert_json '.[0] | .scores.hole == .scores.large and .cards.hole[3] == null'
	run -0 score "$edit" --unknown 3
	assert_json '.[0].scores | .hole == .small'
}

@test "a truth with no known count fails the record, and such an estimate is warned of" {
	run -1 score '.cards.true |= map(null)'
	assert_output --partial "cards.true is all null"
	run -0 score '.cards.guess |= map(null)'
	assert_output --partial "cards.guess is all null"
}

@test "two parallel plans share the flow in inverse proportion to their resistances" {
	run -0 score '.subplans = ["a b", "b", "a"] | .cards = {true: [5, 29, 9]}' --flows --lambda 0
	assert_json "$NEAR"'.[0] | .edges == [[null, 2], [null, 1], [2, 0], [1, 0]] and
		(.scores.true.flowloss | near(7.5)) and
		([.scores.true.flows, [0.75, 0.25, 0.75, 0.25]] | transpose | all(.[1] as $f | .[0] | near($f)))'
}

@test "scoring again keeps other programs' scores and drops its own stale extras" {
	score '.scores.guess.ppc = 7 | .note = [1, {x: null}]' --grad --plans --flows >first
	run -0 flowloss --lambda 1 first
	assert_json '.[0] | .note == [1, {x: null}] and
		(.scores.guess | keys == ["flowloss", "pcost", "perror", "ppc"])'
}

@test "the output is the same bytes for any -j and any sharding" {
	{ cliques 4 9 && cliques 9 4 && cliques 6 9; } >queries
	flowloss -j 1 --grad queries >one
	flowloss -j 4 --grad queries | cmp - one
	{ head -n 11 queries | flowloss --grad && tail -n +12 queries | flowloss --grad; } | cmp - one
}

@test "a bad record goes on with its cause, and the next is still scored" {
	while IFS='#' read -r edit cause; do
		run -1 --separate-stderr flowloss --est guess <(star "$edit" && star)
		assert_json '(.[0] | .error.tool == "flowloss" and .scores == null) and .[1].scores.guess.pcost > 0'
		# shellcheck disable=SC2154 # set by run
		assert_regex "$stderr" "^flowloss: .*:1: q: .*$cause"
	done <<-'EOF'
		del(.subplans)#plangraph
		del(.cards.true)#cards.true is missing
		del(.cards.guess)#cards.guess is missing
		.cards.guess |= .[1:]#cards.guess
		.cards.guess[2] = "many"#cards.guess
		.subplans[4] = "a b"#a b
		(.subplans, .cards[]) |= .[:5]#no sub-plan joins all 3 tables
		(.subplans, .cards[]) |= .[1:]#not a sub-plan of its own
		(.subplans, .cards[]) |= del(.[3, 4])#subplans\[3\] cannot be reached
		.subplans = [range(65) | "t\(.)"]#64
	EOF
}

@test "options that contradict each other cannot start" {
	local options
	for options in "--steps 3" "--dot --grad" "--dot --est a --est b" "--sweep a --sweep b --sweep c" \
		"--lambda -1" "--cost-model merge"; do
		# shellcheck disable=SC2086 # several words
		run -2 score . $options
		assert_output --partial "${options%% *}"
	done
}

@test "a sweep scales one estimate by powers of 2, and the loss is least at the truth" {
	run -0 score . --sweep 'b a' --steps 2
	assert_json 'map(.cards.sweep[3]) == [125, 250, 500, 1000, 2000] and
		map(.id) == ["q@-2", "q@-1", "q@0", "q@1", "q@2"] and
		.[0].sweep == {query: "q", subplans: ["a b"], exponents: [-2]} and
		all(.cards | keys == ["sweep", "true"] and (.sweep | del(.[3])) == (.true | del(.[3]))) and
		min_by(.scores.sweep.flowloss).id == "q@0"'
	assert_equal "$(flowloss <<<"$output")" "$output"
}

@test "a sweep of two sub-plans is a grid, around any vector" {
	run -0 score . --sweep 'a c' --sweep b --steps 1 --est guess
	assert_json 'map(.sweep.exponents) == [[[-1, 0, 1], [-1, 0, 1]] | combinations] and
		.[2].cards.sweep == [100, 100, 20, 700, 300, 300]'
}

@test "ppc scores the records of a sweep" {
	jq -cn 'first(inputs | select(.template == "q1"))' "$(workload work)" |
		flowloss --sweep 'ci t' --steps 2 | ppc >swept
	assert_json 'length == 5 and all(.scores.sweep.ppc > 0) and
		(.[2].scores | .sweep.ppc == .true.ppc)' swept
}

@test "a sweep that cannot be made leaves the record as it came, with an error" {
	run -1 --separate-stderr score . --sweep 'b c'
	assert_json '.[0].error.message == "there is no sub-plan \"b c\" to sweep"'
	run -1 --separate-stderr score . --sweep 'a b' --sweep 'b a'
	assert_json '.[0].error.message | test("swept twice")'
	star '.padding = "x" * 100000' >large
	run -1 --separate-stderr capped 200 5 flowloss -j 1 --sweep a --sweep b --steps 64 large
	assert_json 'length == 1 and (.[0].error.message | test("lower --steps"))'
	assert_equal "$(jq -c 'del(.error)' <<<"$output")" "$(<large)"
}

@test "the picture marks the cheapest plan, colours by cost and widens by flow" {
	score . --dot --est guess | dot -Tjson >picture
	assert_json '.[0] | [.objects[].label | split("\\n")[0]] as $names |
		def ends: [$names[.tail, .head]];
		[.edges[] | select(.arrowhead == "normal") | ends] ==
			[["S", "c"], ["c", "a c"], ["a c", "a b c"]] and
		[.edges[] | select(.color == "#c81823") | ends] == [["a b", "a b c"]] and
		(.edges | max_by(.penwidth | tonumber) | ends) == ["a c", "a b c"]' picture
}

@test "names stay text in the picture" {
	score '.id = "\"]; evil [label=\"<script>\\" | .subplans |= map(gsub("a"; "\"a\"\" }\\N\""))' --dot >picture
	dot -Tjson picture >drawn
	assert_json '.[0].objects | length == 7' drawn
	run -0 dot -Tsvg picture
	assert_output --partial '&lt;script&gt;'
	assert_output --partial '}\N'
}

@test "memory stays flat over a stream in which every graph is new" {
	no_sanitizer
	cliques 9 1 | jq -c 'del(.cards.x, .cards.y, .cards.z) | .cards.true[] = 1' |
		awk '{ for (i = 0; i < 1200; i++) { line = $0; gsub(/t0/, "a" i, line); print line } }' >stream
	run -0 capped 110 30 bash -c 'set -o pipefail; flowloss -j 1 stream | wc -l'
	assert_output 1200
}
