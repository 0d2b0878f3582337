#!/usr/bin/env bats
# SQL as people copy it, from a web page, a program, psql or a log. Seen through plangraph.
# shellcheck disable=SC2016,SC2154,SC1112
load helpers

offline() {
	env -u PGHOST -u PGHOSTADDR -u PGPORT -u PGDATABASE -u PGSERVICE plangraph "$@"
}

@test "Unicode spaces, psql's prompts and display commands, and Markdown fences are dropped" {
	local text
	while read -r text; do
		run -0 --separate-stderr offline < <(printf %b "$text")
		assert_equal "$text$stderr" "$text"
		assert_json 'map([.tables[] | .table, .alias, .filters[]]) == [["title", "t", "t.x = 1"], ["b", "b"]]'
	done <<-'FORMS'
		\xc2\xa0SELECT\xc2\xa0* FROM title\xc2\xa0t WHERE t.x\xe2\x80\xaf=\xe3\x80\x801;\xc2\xa0\nSEL\xe2\x80\x8bECT FROM b
		\\timing\n\\x on\n\\echo it's; here\nSELECT * FROM title t WHERE x = 1 \\gx\n\\pset pager off\nSELECT FROM b\\g\n
		app=# \\timing on\napp=# SELECT * FROM title t\napp-# WHERE (x\napp(# = 1);\napp=*> SELECT FROM b;\napp=#
		```sql\nSELECT * FROM title t WHERE x = 1\n```\n\n```\nSELECT FROM b;\n```\n
	FORMS
}

@test "inside quotes, all of those stay as they are" {
	local value=$'a\xc2\xa0\xe2\x80\x99 %s ? :b\n\\timing\n```\napp=# c'
	run -0 offline <<<"SELECT FROM t WHERE x = '$value'"
	assert_equal "$(jq -r '.tables[0].filters[0]' <<<"$output")" "t.x = '$value'"
}

@test "what cannot be read is named, with the way out, and spoils no other statement" {
	local cause sql
	while IFS='|' read -r cause sql; do
		run -1 --separate-stderr offline <<<"$sql"$'\n;SELECT FROM good'
		assert_regex "$stderr" "^plangraph: stdin:1: q1: .*$cause"
		assert_json 'length == 2 and .[1].subplans == ["good"]'
	done <<-'CASES'
		curly quote ‘ is not SQL: replace it with '|SELECT FROM t WHERE x = ‘a’
		curly quote “ is not SQL: replace it with "|SELECT FROM “My Table”
		minus sign − is not SQL|SELECT FROM t WHERE x > −1
		≥ is not SQL: replace it with >=|SELECT FROM t WHERE x ≥ 1
		%s is a placeholder: write its value|SELECT FROM t WHERE x = %s
		%s is a placeholder|SELECT FROM t WHERE x=%s
		%\(id\)s is a placeholder|SELECT FROM t WHERE x IN (%(id)s)
		\? is a placeholder|SELECT FROM t WHERE x = ? AND y = 1
		\? is a placeholder|SELECT FROM t WHERE x=?
		\? is a placeholder|SELECT FROM t WHERE x BETWEEN ? AND ? ORDER BY 1
		\? is a placeholder|SELECT FROM t WHERE x IN (?, ?)
		:name is a placeholder|SELECT FROM t WHERE x = :name
		:'name' is a placeholder|SELECT FROM t WHERE x = :'name'
		\$\{id\} is a placeholder|SELECT FROM t WHERE x = ${id}
		\{\{ id \}\} is a placeholder|SELECT FROM t WHERE x = {{ id }}
		\\i is a command of psql|\i more.sql
		no backquotes|SELECT FROM `t`
		server's log: .*ceb-capture|2026-01-05 10:00:00.123 UTC [77] LOG:  duration: 1.5 ms  statement: SELECT FROM t
		server's log|[77] app@db LOG:  execute <unnamed>: SELECT FROM t
	CASES
}

@test "operators that look like placeholders are still SQL" {
	run -0 offline <<<"SELECT FROM t WHERE j ? 'k' AND n %s = 0 AND a[1:n] = b AND x::int = 1 AND l’an = 2"
	assert_json '.[0].tables[0].filters | length == 5'
}

@test "a record's SQL is never rewritten, so a no-break space there is named" {
	run -1 offline <<<'{"sql": "SELECT FROM title\u00a0t"}'
	assert_output --partial 'no-break or other Unicode space'
}

@test "an input without a query gets a warning" {
	echo '-- nothing yet' >comment.sql
	run -0 offline comment.sql - </dev/null
	assert_line --index 0 'plangraph: warning: comment.sql: the input holds no query'
	assert_line --index 1 'plangraph: warning: stdin: the input holds no query'
}
