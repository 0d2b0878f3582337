#!/usr/bin/env bats
# Every log here is written by a real server.
# shellcheck disable=SC2016,SC2154 # $1 is SQL's; bats sets stderr.
load helpers
load logging

setup_file() {
	start_logging_server "$BATS_FILE_TMPDIR/db" --set shared_preload_libraries=pg_stat_statements
	psql -qX -c 'CREATE TABLE t (id int, name text)' -c 'CREATE DATABASE other'
	logged "$BATS_FILE_TMPDIR/app" application
}

teardown_file() {
	ceb-db stop "$BATS_FILE_TMPDIR/db"
}

# A value, and a statement, that look like the log's own syntax.
AWKWARD=$'it\'s "x", $2 = \'y\'\n\tLOG:  statement: é\\'
LONG=$'SELECT name -- LOG:  statement: SELECT 0\n\tFROM t,\n\n  (SELECT \'a"b,\nc\') s'

# driver SQL VALUE...: runs it through the extended protocol; the value "null" is NULL.
driver() {
	/usr/bin/python3 - "$@" <<-'END'
		import sys, psycopg
		values = [None if value == "null" else value for value in sys.argv[2:]]
		psycopg.connect(autocommit=True).execute(sys.argv[1], values)
	END
}

application() {
	psql -qX -c "$LONG" -c "INSERT INTO t VALUES (1, 'a')" -c 'SELECT id FROM t FOR UPDATE' \
		-c 'BEGIN; SELECT max(id) FROM t; COMMIT' -c 'SELECT max(id) FROM t;'
	driver 'SELECT * FROM t WHERE name = %s OR name = %s' "$AWKWARD" null
}

# The records in $output, in an order and with fields that do not depend on timing.
essentials() {
	jq -sc 'map({sql, params, calls}) | sort_by(.sql, .params)' <<<"$output"
}

# assert_application FILE [OPTION]...: it holds the reads of application(), and no more.
assert_application() {
	run -0 --separate-stderr ceb-capture "$@"
	assert_equal "$(essentials)" "$(jq -nc --arg long "$LONG" --arg awkward "$AWKWARD" '[
		{sql: "SELECT * FROM t WHERE name = $1 OR name = $2", params: [$awkward, null], calls: 1},
		{sql: "SELECT max(id) FROM t", params: null, calls: 2}, {sql: $long, params: null, calls: 1}]')"
}

@test "each format gives the same statements and parameters, and says what was skipped" {
	for format in log csv json; do
		assert_application "$BATS_FILE_TMPDIR/app.$format"
		assert_json 'all(.logged_ms > 0)'
		assert_regex "$stderr" "app.$format:[0-9]+: skipped 1 statement: INSERT is not a query"
		assert_regex "$stderr" 'skipped 1 statement: FOR UPDATE'
		assert_regex "$stderr" 'kept 3 queries of 3 templates, for 4 calls'
	done
}

@test "any log_line_prefix is read" {
	has_prefix() { [[ $(psql -XAtc 'SHOW log_line_prefix') == "$1" ]]; }
	for prefix in '%u' '%m [%p] %q%u@%d ' '%t [%p]: [%l-1] user=%u,db=%d,app=%a,client=%h ' \
		'%m,%u,%d,%p,%r,%c,%l,%i,%s,%v,%x,%e,' '{%n} %-20a %e:  ' ''; do
		psql -qX -o /dev/null -c "ALTER SYSTEM SET log_line_prefix = '$prefix'" -c 'SELECT pg_reload_conf()'
		eventually has_prefix "$prefix"
		logged app application
		assert_application app.log --database postgres
	done
	psql -qX -o /dev/null -c 'ALTER SYSTEM RESET log_line_prefix' -c 'SELECT pg_reload_conf()'
}

@test "log_statement and verbose messages are read, and a call is counted once" {
	PGOPTIONS='-c log_statement=all -c log_error_verbosity=verbose' logged app application
	for format in log csv json; do assert_application "app.$format"; done
}

@test "logs as people save them give the same records" {
	for format in log csv json; do
		cp "$BATS_FILE_TMPDIR/app.$format" plain
		gzip <plain >gzipped
		sed 's/$/\r/' plain >crlf
		{ printf '\xef\xbb\xbf' && cat crlf; } >bom
		iconv -f UTF-8 -t UTF-16 crlf >utf16
		{ head -c 5000 /dev/zero && cat plain; } >copytruncate
		iconv -f UTF-8 -t LATIN1 plain >latin1
		for file in gzipped crlf bom utf16 copytruncate; do assert_application $file; done
		assert_application - <gzipped
		assert_application latin1 --encoding LATIN1
		run -0 ceb-capture latin1
		assert_output --partial 'skipped 1 statement: the text is not UTF-8; name its encoding with --encoding'
	done
	sed 's/^/db-1  | /' "$BATS_FILE_TMPDIR/app.log" | sed 's/-- LOG:/-- log:/; s/\tLOG:/\tlog:/' >docker
	LONG=${LONG/LOG/log} AWKWARD=${AWKWARD/LOG/log} assert_application docker
}

@test "a carriage return is the client's data" {
	logged app driver $'SELECT 1\rFROM t\r\nWHERE name = %s' $'a\r\nb\rc'
	for format in log csv json; do
		run -0 ceb-capture -q "app.$format"
		assert_json 'map([.sql, .params]) == [["SELECT 1\rFROM t\r\nWHERE name = $1", ["a\r\nb\rc"]]]'
	done
}

@test "a log that is cut in a statement loses that one, and says so" {
	logged app psql -qX -c 'SELECT 1' -c 'SELECT id FROM t WHERE id = 12345' -c 'SELECT name FROM t'
	for format in log csv json; do
		at=$(grep -abo 345 "app.$format" | grep -xF "$(($(grep -abo 'id = 12345' "app.$format" | cut -d: -f1) + 7)):345")
		head -c "${at%:*}" "app.$format" >start
		run -0 --separate-stderr ceb-capture start
		assert_json 'map(.sql) == ["SELECT 1"]'
		assert_regex "$stderr" 'start:2: skipped 1 statement: the entry is cut short'
		run -0 ceb-capture -q < <(tail -c +"${at%:*}" "app.$format")
		assert_json 'map(.sql) == ["SELECT name FROM t"]'
	done
	gzip <app.log | head -c -6 >cut.gz
	run -0 ceb-capture cut.gz
	assert_output --partial 'cut.gz: the gzip file is cut short'
	assert_output --partial 'kept 3 queries'
}

@test "auto_explain's entries are read in each of its formats, and not counted twice" {
	local explain='-c session_preload_libraries=auto_explain -c auto_explain.log_min_duration=0'
	local sql=$'SELECT "id" FROM t\nWHERE id < 3 AND name <> \'&\''
	for style in text json yaml xml; do
		PGOPTIONS="$explain -c auto_explain.log_format=$style -c log_min_duration_statement=-1" \
			logged app psql -qX -c "$sql"
		for format in log csv json; do
			run -0 ceb-capture -q "app.$format"
			assert_equal "$(jq -r .sql <<<"$output")" "$sql"
		done
	done
	PGOPTIONS=$explain logged app application
	run -0 ceb-capture -q app.log
	assert_json 'map(.calls) | sort == [1, 1, 2]'
	assert_json 'all(.missing_params | not)'
}

@test "missing or shortened parameter values are reported, not invented" {
	for length in 0 3; do
		PGOPTIONS="-c log_parameter_max_length=$length" logged app driver 'SELECT 1 FROM t WHERE name = %s' abcdef
		run -0 --separate-stderr ceb-capture app.csv
		assert_json 'map([.params, .missing_params]) == [[null, true]]'
		assert_regex "$stderr" '1 of them lacks parameter values: .*log_parameter_max_length'
	done
}

@test "EXECUTE gives the prepared query, and a time-out the query that was cancelled" {
	logged app psql -qX -c 'PREPARE q(numeric(3, 1)) AS SELECT * FROM t WHERE id = $1 OR name = $2' \
		-c "EXECUTE q(least(1, 2), 'a,)')" -c 'SET statement_timeout = 50' -c 'SELECT pg_sleep(9)' -c 'RESET ALL'
	for format in log csv json; do
		run -0 ceb-capture -q "app.$format"
		assert_equal "$(jq -r .sql <<<"$output" | sort)" \
			"SELECT * FROM t WHERE id = CAST(least(1, 2) AS numeric(3, 1)) OR name = ( 'a,)')"$'\nSELECT pg_sleep(9)'
	done
}

@test "repeats make a template, whose sample favours frequent queries and keeps all its calls" {
	{
		seq -f 'select * from T where id in (%g, -2, 3); /* a comment */' 300
		yes 'SELECT * FROM t WHERE id IN (0);' | head -n 300
		echo 'SELECT * FROM t WHERE id NOT IN (0);'
	} >queries.sql
	logged app psql -qX -f queries.sql
	run -0 ceb-capture -q --samples 10 app.log
	assert_json 'group_by(.template) | map([length, (map(.calls) | add)]) | sort == [[1, 1], [10, 600]]'
	assert_json 'max_by(.calls) | .sql == "SELECT * FROM t WHERE id IN (0)" and .calls > 300'
	assert_json '.[0].template != .[1].template and (map(.id) | unique | length) == 11'
	expected=$(essentials)
	run -0 ceb-capture -q --samples 10 app.json
	assert_equal "$(essentials)" "$expected"
}

@test "--database keeps one database's queries, and without it a mix gets a warning" {
	two_databases() { psql -qX -c 'SELECT 1 AS here' && psql -qX -d other -c 'SELECT 1 AS there'; }
	logged app two_databases
	for format in csv json; do
		run -0 ceb-capture -q --database other "app.$format"
		assert_json 'map(.sql) == ["SELECT 1 AS there"]'
		run -0 ceb-capture "app.$format"
		assert_output --partial 'several databases (postgres, other)'
	done
}

@test "pg_stat_statements gives calls and query ids, and no parameter values" {
	run -2 ceb-capture -d other
	assert_output --partial 'CREATE EXTENSION pg_stat_statements'
	psql -qX -d other -o /dev/null -c 'CREATE EXTENSION pg_stat_statements' -c 'CREATE TABLE u (id int)' \
		-c 'SELECT * FROM u WHERE id = 1' -c 'SELECT * FROM u WHERE id = 2' -c 'SELECT count(*) FROM u'
	id=$(psql -XAt -d other -c 'EXPLAIN VERBOSE SELECT count(*) FROM u' | sed -n 's/Query Identifier: //p')
	run -0 --separate-stderr ceb-capture -d other
	assert_json 'any(.sql == "SELECT * FROM u WHERE id = $1" and .calls == 2 and .missing_params)'
	assert_json "any(.sql == \"SELECT count(*) FROM u\" and .query_id == \"$id\" and (.missing_params | not))"
	assert_regex "$stderr" 'pg_stat_statements keeps none'
}

@test "a file that is no log, or has no statement, is named with the cause" {
	echo 'SELECT 1;' >query.txt
	run -1 ceb-capture query.txt "$BATS_FILE_TMPDIR/app.log"
	assert_output --partial 'query.txt: holds no entry of a PostgreSQL log'
	assert_output --partial 'kept 3 queries'
	zstd -q <"$BATS_FILE_TMPDIR/app.log" >app.zst
	run -1 ceb-capture app.zst
	assert_output --partial 'pipe this file in with zstdcat'
	tr '\n' '\r' <"$BATS_FILE_TMPDIR/app.csv" >cr.csv
	run -1 ceb-capture cr.csv
	assert_output --partial 'cr.csv: its lines end in a carriage return alone'
	logged idle true
	run -0 ceb-capture idle.log
	assert_output --partial 'found no statement: have the server log them with log_min_duration_statement'
	run -2 ceb-capture absent.log
}

@test "memory stays bounded with endless kinds of query and an endless line" {
	no_sanitizer
	line=$(grep -m 1 'SELECT max(id) FROM t;$' "$BATS_FILE_TMPDIR/app.log")
	endless() {
		yes "$line" | head -n 50
		seq -f "${line%;} AS alias%g" 200000
		printf %s "$line" && head -c 300M /dev/zero | tr '\0' x && echo
	}
	capped 250 20 ceb-capture < <(endless) >records 2>messages
	assert_json '.[0].calls == 50 and length <= 10000' records
	assert_regex "$(<messages)" 'too many kinds of query.*longer than 8 MiB'
}
