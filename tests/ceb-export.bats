#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154
load helpers

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	plangraph <<<"SELECT count(*) FROM title t, kind_type kt WHERE t.kind_id = kt.id AND kt.kind IN ('movie', 'a\"b');" |
		sed 's/}$/,"cards":{"true":[1,9007199254740993,null],"mine":[0.5,20,0.25]}}/' >records
}

@test "jsonl has a line for each sub-plan with its id, aliases, SQL and numbers" {
	run -0 ceb-export records
	assert_line -n 1 '{"id":"q1","aliases":["t"],"sql":"SELECT count(*) FROM title AS t","cards":{"true":9007199254740993,"mine":20}}'
	assert_json 'length == 3 and .[2].aliases == ["kt", "t"] and .[2].cards.true == null'
	run -0 ceb-export --est mine records
	assert_json 'map(.cards) == [{mine: 0.5}, {mine: 20}, {mine: 0.25}]'
}

@test "PostgreSQL's COPY reads the CSV as the same values" {
	cat records records | ceb-export --format csv >out.csv
	psql -qXAt -c 'CREATE TEMP TABLE e (id text, aliases text, sql text, "true" bigint, mine float8)' \
		-c '\copy e FROM out.csv (FORMAT csv, HEADER match)' -c 'SELECT row_to_json(e) FROM e' >rows
	diff <(jq -c . rows) <(ceb-export records records | jq -c '{id, aliases: (.aliases | join(" ")), sql} + .cards')
}

@test "a vector that the first record lacks is named, and shifts no column" {
	run -0 --separate-stderr ceb-export --format csv <<-'JSON'
		{"id":1,"subplans":["a"],"cards":{"x":[1],"y":[2]}}
		{"id":2,"subplans":["a"],"cards":{"z":[3],"y":[4]}}
	JSON
	assert_output $'id,aliases,sql,x,y\n1,a,,1,2\n2,a,,,4'
	assert_regex "$stderr" 'cards.z has no column'
}

@test "each format comes back through ceb-import unchanged" {
	local format
	for format in jsonl csv; do
		ceb-export --format "$format" records >exported
		run -0 ceb-import -q --estimates exported --column true --as again records
		assert_output --partial '"again":[1,9007199254740993,null]'
	done
}

@test "an id like a formula is text in CSV, and comes back as it was" {
	head -n 1 "$(workload work)" | jq -c '.id = ("=1+1", "\u0027=1+1")' >in.jsonl
	ceb-export --format csv in.jsonl >out.csv
	assert_equal "$(tail -n +2 out.csv | cut -d , -f 1 | uniq | paste -s -d ' ')" "'=1+1 ''=1+1"
	run -0 ceb-import --estimates out.csv --column postgres --as copy in.jsonl
	assert_json 'length == 2 and all(.cards | .copy == .postgres)'
}

@test "sql runs in psql, one count a line, even with a line break in a string" {
	plangraph >q <<-'SQL'
		SELECT FROM title t, kind_type kt WHERE t.kind_id = kt.id AND kt.id = length('\
		''')
	SQL
	ceb-export --format sql q >counts.sql
	assert_equal "$(wc -l <counts.sql)" 3
	run -0 ceb-import --estimates <(psql -XAt -f counts.sql) --as true q
	assert_json ".[0].cards.true == [1, $(psql -XAtc "SELECT count(*) || ', ' || count(*) FROM title WHERE kind_id = 3")]"
}

@test "hints give the rows of each join, then a statement that still runs" {
	run -0 ceb-export --format hints --est mine records
	assert_line -n 0 '/*+ Rows(kt t #1) */'
	assert_equal "$(psql -XAt <<<"$output")" "$(jq -r .sql records | psql -XAt)"
	run -0 ceb-export --format hints --est true records
	assert_line -n 0 '/*+ */'
	run -1 ceb-export --format hints records
	assert_output --partial -- --est
}

@test "hints quote an odd alias, and refuse one that would end the comment" {
	run -0 ceb-export --format hints <<<'{"sql":"SELECT 1 -- c","subplans":["B \"a (\""],"cards":{"x":[12345678901.6]}}'
	assert_output $'/*+ Rows(B "a (" #12345678902) */\nSELECT 1;'
	run -1 ceb-export --format hints <<<'{"sql":"SELECT 1","subplans":["a */"],"cards":{"x":[1]}}'
}

@test "SQL in a record that could change the database is not written" {
	local filter
	for filter in 'true; DROP TABLE title' 'lo_unlink(t.id) = 1' 'true) OR (true' 'kt.id = 1'; do
		run -1 --separate-stderr ceb-export --format sql < <(jq -c --arg f "$filter" '.tables[1].filters = [$f]' records)
		assert_output ''
	done
	run -1 --separate-stderr ceb-export --format hints --est mine < <(jq -c '.sql += "; COMMIT"' records)
	assert_regex "$stderr" 'several statements'
	assert_output ''
}

@test "a failed record is named and left out, and import skips it too" {
	{ echo '{"id":"bad","subplans":["a"],"error":{"tool":"x","message":"y"}}' && cat records; } >mixed
	run -0 --separate-stderr ceb-export mixed
	assert_regex "$stderr" 'mixed:1: bad: warning: left out'
	run -0 ceb-import --estimates <(jq .cards.mine <<<"$output") --as again mixed
	assert_json '.[0].cards == null and .[1].cards.again == .[1].cards.mine'
}

@test "query blocks with outer and semi joins go out as SQL that counts them, and come back" {
	plangraph --server <<-'SQL' | ceb-label >blocks
		WITH w AS MATERIALIZED (SELECT t.id FROM title t, kind_type k WHERE k.id = t.kind_id AND k.kind LIKE 'mov%')
		SELECT (SELECT max(x.id) FROM movie_info x WHERE x.movie_id = w.id)
		FROM w LEFT JOIN movie_keyword mk ON mk.movie_id = w.id
		WHERE EXISTS (SELECT FROM movie_link l WHERE l.movie_id = w.id)
	SQL
	assert_json 'any(.special_joins) and any(.block.uncountable)' blocks
	ceb-export --format sql blocks | psql -XAt -v ON_ERROR_STOP=1 >counts
	run -0 ceb-import --estimates counts --as psql blocks
	assert_json 'length == 3 and all(.cards.psql == .cards.true)'
	ceb-export --format csv blocks >rows.csv
	run -0 --separate-stderr ceb-import --estimates rows.csv --column true --as back blocks
	assert_equal "$stderr" ''
	assert_json 'all(.cards.back == .cards.true)'
	run -0 --separate-stderr ceb-export --format hints --est true blocks
	assert_regex "$stderr" 'written for one query block'
}
