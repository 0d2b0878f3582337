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

@test "in a folder, what is no query is named and skipped, but a broken pickle is an error" {
	mkdir -p w/all
	cp "$FIXTURES/pickles/protocol-4.pkl" w/all/17b.pkl
	echo text | tee w/README >w/all/._17b.pkl
	printf '\x80\x02].' >w/list.pkl
	run -0 --separate-stderr ceb-import w
	assert_json 'map([.id, .template]) == [["17b", "17"]]'
	assert_equal "$(grep -c 'skipped' <<<"$stderr")" 3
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
		1,23,4 is not a number
	VALUES
}

@test "a file's decimal mark and thousands separator are found from its numbers" {
	local text
	while read -r text; do
		import 0 "$text"
		assert_equal "$text$stderr" "$text"
		assert_json 'map(.cards.x) == [[5549, 1234.5, 1250000], [12]]'
	done <<-'FORMS'
		id;aliases;estimate\nq1;a;5.549\nq1;b;1234,5\nq1;a b;1.250.000\nq2;c;12\n
		id;aliases;estimate\nq1;a;5\xc2\xa0549\nq1;b;1 234,50\nq1;a b;1,25E+06\nq2;c;12,000\n
		id,aliases,estimate\nq1,a,"5,549"\nq1,b,"1,234.5"\nq1,a b,"12,50,000"\nq2,c,12.000\n
		id,aliases,estimate\nq1,a,5549\nq1,b,"1234,5"\nq1,a b,1250000\nq2,c,12\n
		q1;a;5'549\nq1;b;1'234.5\nq1;a b;1'250'000\nq2;c;12\n
		5.549\n1234,5\n1250000\n12\n
		```csv\nid\taliases\testimate\nq1\ta\t5.549\nq1\tb\t1.234,5\nq1\ta b\t1250000\nq2\tc\t12\n```\n
	FORMS
	import 0 'id;aliases;estimate;seconds\nq1;a;1;0,25\nq2;c;5.549;1\n' --fill postgres
	assert_json '.[1].cards.x == [5549]'
}

@test "JSON estimates may stand in a Markdown fence" {
	import 0 '```json\n{"id": "q1", "aliases": "a", "estimate": 2}\n{"id": "q2", "aliases": "c", "estimate": 3}\n```\n' \
		--fill postgres
	assert_json '[.[].cards.x[0]] == [2, 3]'
}

@test "a number that either decimal mark can read is not guessed in silence" {
	import 1 'id;aliases;estimate\nq1;a;1\nq2;c;5.549\n'
	assert_regex "$stderr" 'q2: e:3: "5.549" is ambiguous: it may be 5.549 or 5549: .*--decimal'
	import 0 'id;aliases;estimate\nq1;a;1\nq2;c;5.549\n' --decimal comma
	assert_json '.[1].cards.x == [5549]'
	import 0 'id;aliases;estimate\nq1;a;1\nq2;c;5.549\n' --decimal point
	assert_json '.[1].cards.x == [5.549]'
	import 1 'id,aliases,estimate\nq1,a,"98,765"\nq2,c,5.549\n'
	assert_regex "$stderr" 'q1: e:2: "98,765" is ambiguous'
	assert_json '.[1].cards.x == [5.549]'
	import 0 '1\n2\n3\n5.549\n'
	assert_regex "$stderr" 'warning: e:4: "5.549" is read with a decimal point'
	import 1 '0,12\n1,7\n2,9\n3,4\n'
	assert_regex "$stderr" 'may be two columns'
	import 1 'id;aliases;estimate\nq1;a;2.5\nq2;c;1,5\n'
	assert_regex "$stderr" 'q2: e:3: "1,5" has a decimal comma, but line 2 has a decimal point'
}

# with_sql STATUS ALIASES SQL: imports one row that has this SQL.
with_sql() {
	jq -nc --arg aliases "$2" --arg sql "$3" '{id: "q1", $aliases, $sql, estimate: 4}' >e
	run "-$1" --separate-stderr ceb-import --estimates e --as x --fill postgres records
}

@test "a row whose SQL is another query's is refused, however the right SQL is spelled" {
	local aliases sql cause
	plangraph <<-'SQL' | jq -c '.cards.postgres = [.subplans[] | 1]' >records
		SELECT * FROM ta a, tb b, tc c WHERE a.k = b.k AND b.k = c.k AND c.k = 7 AND a.j = b.j
		AND a.x BETWEEN 1 AND 5 AND b.s IN ('p', 'q') AND lower(c.t) = 'z'
	SQL
	while IFS='|' read -r aliases sql; do
		with_sql 0 "$aliases" "$sql"
		assert_equal "$sql$stderr" "$sql"
	done <<-'SAME'
		a|select count(*) from TA where 5 >= x and x >= 1.0
		b|SELECT 1 FROM tb B WHERE B.s IN ('q', 'p') AND B.k = 7;
		a c|SELECT 1 FROM ta a JOIN tc c USING (k) WHERE a.x BETWEEN 1 AND 5 AND (LOWER( c.t )) = 'z'
		a|SELECT 1 FROM tc c, tb b, ta a WHERE c.k = a.k AND c.k = b.k AND a.k = 7 AND b.j = a.j AND a.x BETWEEN 1 AND 5 AND b.s IN ('p', 'q') AND lower(c.t) = 'z'
	SAME
	while IFS='|' read -r aliases cause sql; do
		with_sql 1 "$aliases" "$sql"
		assert_regex "$stderr" "q1: e:1: the row's SQL belongs to another query.*$cause"
	done <<-'OTHER'
		a|row has a.x BETWEEN 1 AND 6|SELECT count(*) FROM ta a WHERE a.x BETWEEN 1 AND 6
		a|record has a.x BETWEEN|SELECT count(*) FROM ta a WHERE a.x >= 1
		a|row has a.x > 1|SELECT count(*) FROM ta a WHERE a.x > 1 AND a.x <= 5
		b|row has b.k = 8|SELECT count(*) FROM tb b WHERE b.s IN ('p', 'q') AND b.k = 8
		b|row has b.s IN|SELECT count(*) FROM tb b WHERE b.s IN ('p', 'Q')
		a b|record has a.j = b.j|SELECT 1 FROM ta a, tb b WHERE a.k = b.k AND a.x BETWEEN 1 AND 5 AND b.s IN ('p', 'q')
		a|the table "other"|SELECT count(*) FROM other a
		a|neither the sub-plan's|SELECT count(*) FROM tb b WHERE b.s IN ('p', 'q')
	OTHER
	with_sql 0 a 'SELECT TOP 1 x FROM ta'
	assert_regex "$stderr" "e:1: the row's SQL cannot be compared"
}

@test "estimates exported from one workload do not import onto another with the same ids" {
	plangraph <<<'SELECT FROM t WHERE x > 1' | jq -c '.cards.mine = [3]' >first
	plangraph <<<'SELECT FROM t WHERE x > 2' >second
	ceb-export --format csv first >e.csv
	run -0 ceb-import --estimates e.csv --as mine first
	run -1 ceb-import --estimates e.csv --as mine second
	assert_output --partial 'only the row has t.x > 1'
	plangraph <<<"SELECT FROM t WHERE x = 'é'" >third
	printf "id,aliases,sql,estimate\nq1,t,SELECT FROM t WHERE x = 'e\xcc\x81',1\n" >e.csv
	run -1 ceb-import --estimates e.csv --as mine third
	assert_output --partial 'accents as separate characters'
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

@test "a row's SQL is compared rightly with a record from the server" {
	plangraph --server <<<"SELECT FROM title t WHERE t.title LIKE 'A%'" | jq -c '.cards.postgres = [1]' >records
	with_sql 0 t "select count(*) from title t where title like 'A%'"
	with_sql 1 t "select count(*) from title t where title like 'B%'"
	plangraph --server <<<'SELECT k.kind FROM title t LEFT JOIN kind_type k ON k.id = t.kind_id' |
		jq -c '.cards.postgres = [1, 1, 1]' >records
	with_sql 1 'k t' 'SELECT count(*) FROM title t JOIN kind_type k ON k.id = t.kind_id'
	assert_regex "$stderr" 'only the record has an outer'
}
