#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154
# The pickles in fixtures/pickles hold one synthetic query, as Python 3.11 wrote it in each protocol.
load helpers

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	cat >records <<-'JSON'
		{"id":"q1","subplans":["a","b","a b"],"cards":{"postgres":[7,8,9]}}
		{"id":"q2","subplans":["c"],"cards":{"postgres":[6]}}
	JSON
}

# import STATUS TEXT [OPTION...]: imports TEXT, a printf format, as the file "e".
import() {
	# shellcheck disable=SC2059
	printf -- "$2" >e
	run "-$1" --separate-stderr ceb-import --estimates e --as x "${@:3}" records
}

@test "each protocol gives the pickle's sub-plans and exact counts, with markers as null" {
	local protocol
	for protocol in 2 3 4 5; do
		run -0 ceb-import "$FIXTURES/pickles/protocol-$protocol.pkl"
		assert_json '.[0] | .id == "protocol-'$protocol'" and .template == "synthetic" and all(.tables[]; .rows == null)
			and .subplans == ["kt", "mi", "t", "kt t", "mi t", "kt mi t"]
			and [.tables[].filters[]] == ["kt.id = 1", "mi.info = '\''Amélie'\''"]
			and .cards.postgres == [1.5, null, 70000, null, null, pow(2; 70)]'
		assert_output --partial '"true":[0,150001002,150001000,null,null,9223372036854775807]'
	done
}

@test "a pickle that names a function is not obeyed" {
	printf '\x80\x02cos\nmkdir\nU\x06obeyed\x85R.' >call.pkl
	run -1 ceb-import call.pkl
	assert_output --partial 'Python object (made by "mkdir")'
	assert [ ! -e obeyed ]
}

@test "a count that is an object, or negative, is an error that names its sub-plan" {
	local before='\x80\x02}(U\x03sqlU\x0dSELECT FROM tU\x0csubset_graph}U\x05nodes]}(U\x02idU\x01t\x85U\x0bcardinality}U\x06actual'
	printf '%b%bsuasu.' "$before" 'I5000000000\n' >python2.pkl
	printf '%b%bsuasu.' "$before" 'cnumpy\nscalar\n)R' >object.pkl
	printf '%b%bsuasu.' "$before" 'J\xff\xff\xff\xff' >negative.pkl
	run -1 --separate-stderr ceb-import python2.pkl object.pkl negative.pkl
	assert_json '.[0].cards == {true: [5000000000]} and (.[1].error.message | test("sub-plan \"t\".*scalar"))
		and (.[2].error.message | test("sub-plan \"t\".*-1"))'
}

@test "pickles that would share an id get a warning" {
	mkdir -p w/a w/b
	cp "$FIXTURES/pickles/protocol-4.pkl" w/a/1.pkl
	cp w/a/1.pkl w/b/1.pkl
	run -0 --separate-stderr ceb-import w
	assert_json 'map(.id) == ["1", "1"]'
	assert_regex "$stderr" 'warning: w/b/1.pkl: gets the same id as w/a/1.pkl'
}

@test "in a folder, what is no query is named and passed over, but a broken pickle is an error" {
	mkdir -p w/all
	cp "$FIXTURES/pickles/protocol-4.pkl" w/all/17b.pkl
	echo text | tee w/README >w/all/._17b.pkl
	printf '\x80\x02].' >w/list.pkl
	run -0 --separate-stderr ceb-import w
	assert_json 'map([.id, .template]) == [["17b", "17"]]'
	assert_equal "$(grep -c 'passed over' <<<"$stderr")" 3
	head -c 300 w/all/17b.pkl >w/cut.pkl
	run -1 --separate-stderr ceb-import -q w
	assert_regex "$stderr" '^ceb-import: w/cut.pkl: cut: .*cut short'
	run -2 ceb-import missing
}

@test "a pickle that is cut short is an error, never a record with numbers" {
	local size whole=$FIXTURES/pickles/protocol-5.pkl
	mkdir parts
	for ((size = $(wc -c <"$whole") - 1; size >= 0; size -= 7)); do
		head -c "$size" "$whole" >"parts/$size.pkl"
	done
	run -1 --separate-stderr ceb-import parts
	assert_json 'length > 90 and all(.[]; .error and .cards == null)'
}

@test "a pickle that claims vast sizes is refused under a cap on memory and time" {
	printf '\x80\x04\x8d\xff\xff\xff\xff\xff\xff\xff\x7f.' >string.pkl
	printf '\x80\x02Nr\xff\xff\xff\xff.' >memo.pkl
	{ printf '\x80\x02' && head -c 100000 /dev/zero | tr '\0' '('; } >deep.pkl
	run -1 --separate-stderr capped 1000 5 ceb-import -j 1 string.pkl memo.pkl deep.pkl
	assert_json 'map(.error.message | test("cut short|out of range|nested")) == [true, true, true]'
}

@test "the real workloads have their published sizes and unknown counts" {
	need_data
	assert_json 'length == 110 and (map(.template) | unique | length) == 32' "$(workload job)"
	run -0 awk -F '"true":\\[|\\],"postgres"' '{ all += gsub(",", "", $2) + 1; unknown += gsub("null", "", $2) }
		END { print NR, all, unknown }' "$(workload imdb)"
	assert_output '13646 3404294 1003'
}

@test "every form of estimates gives the same vector" {
	local text
	while read -r text; do
		import 0 "$text"
		assert_equal "$text$stderr" "$text"
		assert_json 'map(.cards.x) == [[1, 2.5, 1000000], [0]] and .[0].cards.postgres == [7, 8, 9]'
	done <<-'FORMS'
		1\n2.5\n1e6\n0\n
		\xef\xbb\xbfestimate\r\n 1\r\n\r\n"2.5"\r\n1.0E+06\r\n0
		[1, 2.5,\n1000000, 0]
		id,aliases,estimate\nq2,c,0\nq1,b a,1e6\nq1,a,1\nq1,b,2.5\n
		QueryID,Tables,x_Estimate,x_Time\n1.0,A,1,9\n1,B,2.5,9\n1,B A,1000000,9\n2,C,0,9
		My results\n\nID;Sub-plan;Rows;\nQ1;a;1;\n;;;\nQ1; b ;2.5;\nQ1;"a b";1E6;\nQ2;c;0;\n
		\tid\taliases\tsql\ttrue\tmine\n0\tq1\ta\t"x\n""y"""\t5\t1\n1\tq1\tb\t\t5\t2.5\n2\tq1\ta b\t\t5\t1e6\n3\tq2\tc\t\t5\t0\n
		id,aliases,x\nq1,a,1\nq1,b,2.5\nid,aliases,x\nq1,a b,1e6\nq1,a,1\nq2,c,0\n
		q1,a,1\nq1,b,2.5\nq1,a b,1e6\nq2,c,0\n
		{"id":"q1","aliases":["b","a"],"estimate":1e6,"cards":{"true":5}}\n{"id":"q1","aliases":"a","estimate":1}\n{"id":"q1","aliases":"b","estimate":"2.5"}\n{"id":2,"aliases":"c","estimate":0}
		[\n {\n  "estimate": 1\n },\n {"estimate": 2.5}, {"estimate": 1e6}, {"estimate": 0}\n]\n
	FORMS
	printf 'id,aliases,estimate\nq2,c,4\n' | iconv -f UTF-8 -t UTF-16 >e
	run -0 ceb-import --estimates e --as x <(tail -n 1 records)
	assert_json '.[0].cards.x == [4]'
}

@test "a missing estimate is null and reported, or comes from --fill" {
	local text='{"id":"q1","aliases":"a","estimate":null,"ms":4}\n{"id":"q1","aliases":"a b","estimate":3}\n'
	import 1 "$text"
	assert_regex "$stderr" 'records:1: q1: warning: e: missing estimates for 2 of 3 sub-plans, first "a"'
	assert_regex "$stderr" 'records:2: q2: e has no estimates for this id'
	assert_json '.[0].cards.x == [null, null, 3]'
	import 0 "$text" --fill postgres
	assert_json 'map(.cards.x) == [[7, 8, 3], [6]]'
}

@test "a bad value fails its own record, and is named with its line" {
	local value cause
	while read -r value cause; do
		import 1 "id;aliases;estimate\nq1;a;1\nq1;b;$value\nq2;c;5\n"
		assert_regex "$stderr" "records:1: q1: e:3: \"$value\" $cause"
		assert_json '.[0].error and .[0].cards.x == null and .[1].cards.x == [5]'
	done <<-'VALUES'
		-1 is negative
		many is not a number
		NaN is not a number
		0x10 is not a number
		1.2.3 is not a number
		1e999 is too large
		1,5 .*decimal comma
	VALUES
}

@test "surplus and conflicting estimates are named with their lines" {
	import 0 'id,aliases,estimate\nq1,a z,1\nq2,c,1\nq3,a,1\n'
	assert_regex "$stderr" 'e:2: surplus.*"a z"'
	assert_regex "$stderr" 'e:4: surplus.*"q3"'
	import 1 'id,aliases,estimate\nq1,a b,1\nq1,b a,2\nq2,c,1\n'
	assert_regex "$stderr" 'e:3: .*another estimate on line 2'
	import 1 'id,aliases,estimate\nother,a,1\n' --fill postgres
}

@test "too few or too many numbers without keys fail the run" {
	import 1 '1\n2\n3\n'
	assert_regex "$stderr" 'q2: e ends after 3 numbers'
	import 1 '1\n2\n3\n4\n5\n'
	assert_regex "$stderr" 'e:5: surplus'
}

@test "a file whose form is unclear is refused before any record" {
	local cause text
	while IFS='|' read -r cause text; do
		import 2 "$text"
		assert_regex "$stderr" "$cause"
		assert_output ''
	done <<-'CASES'
		e:2: .*decimal comma|id,aliases,estimate\nq1,a,1,5\n
		e:2: .*2 columns|id,aliases,estimate\nq1,a
		e:1: .*--column|id,aliases,low,high\nq1,a,1,2\n
		e:2: .*not UTF-8|id,aliases,estimate\nq1,\xe9,1\n
		e:2: .*never closed|id,aliases,estimate\nq1,"a,1\n
		e:1: .*not a number|oops\n2\n3\n4\n
		e:2: |{"id":"q1","aliases":"a","estimate":1}\n{"id":"q1","ali
		no estimates|\n
	CASES
	import 0 'id,aliases,low,high\nq1,a,1,2\nq2,c,3,4\n' --column high
	assert_json '.[1].cards.x == [4]'
}

@test "a column named as in --as beside another estimate needs --column" {
	printf 'id,aliases,postgres_estimate,mine\nq,a,1,2\n' >two.csv
	run -2 ceb-import --estimates two.csv --as mine </dev/null
	assert_output --partial 'both "postgres_estimate" and "mine" could be the estimate'
}

@test "letter case and statement numbers match only where that is unambiguous" {
	echo '{"id":"q1","subplans":["Ab","aB","Ab aB"]}' >records
	import 0 'q1,aB,1\nq1,Ab,2\n'
	assert_json '.[0].cards.x == [2, 1, null]'
	import 1 'q1,ab,1\n'
	assert_regex "$stderr" 'e:1: "ab" is ambiguous'
	printf '{"id":"%s","subplans":["a"]}\n' x-1 y-1 >records
	import 1 '1,a,5\n'
	assert_regex "$stderr" 'y-1: e:1: .*ambiguous'
}

@test "the five published files import onto STATS-CEB, and the true one has its counts" {
	need_data
	local name
	plangraph "$DATA/stats/queries.sql" >records
	for name in duckdb lpbound postgres safebound truecardinality; do
		ceb-import -q --estimates "$DATA/stats/published/$name.csv" --as "$name" records >grown
		assert_json "[.[].cards.${name}[] | numbers] | length == 2603 - 26" grown
		mv grown records
	done
	paste <(jq '.cards.truecardinality[-1]' records) <(cut -d '|' -f 1 "$DATA/stats/queries.sql") >wholes
	run -0 awk '$1 != "null" { print $1 == $2 ? "same" : $0 }' wholes
	assert_equal "$(sort -u <<<"$output")" same
}
