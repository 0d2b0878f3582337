#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2030,SC2031,SC2154 # $1 is SQL's; bats sets stderr, and as_job sets job.
load helpers
load logging
load trial

setup_file() {
	start_logging_server "$BATS_FILE_TMPDIR/db" --set shared_preload_libraries=pg_stat_statements
	create_shop shop
	export PGDATABASE=shop
	logged "$BATS_FILE_TMPDIR/app" application
}

teardown_file() {
	ceb-db stop "$BATS_FILE_TMPDIR/db"
}

application() {
	/usr/bin/python3 - "${SKEWED/\'c1\'/%s}" <<-'END'
		import sys, psycopg
		with psycopg.connect() as shop:
		    for _ in range(3):
		        shop.execute(sys.argv[1], ["c1"])
		    shop.execute("UPDATE customer SET name = %s WHERE id = 2", ["new"])
		    shop.execute("SELECT wipe()")
		    shop.rollback()
	END
}

@test "a driver's log in each format gives the gain and its cause, and changes nothing" {
	before=$(fingerprint)
	for format in log csv json; do
		run -0 --separate-stderr flowloss-try --html "$format.html" "$BATS_FILE_TMPDIR/app.$format"
		assert_line --index 0 --regexp '^With flowloss, this workload is [0-9.]+ times faster. 1 query, weighted by 3 calls'
		assert_output --regexp 'PostgreSQL expected 1 row from the join of [co] and [co], and got 801, so a nested loop'
		assert_output --partial 'cannot execute DELETE in a read-only transaction'
		assert_regex "$stderr" 'skipped 1 statement: UPDATE is not a query'
		assert grep -q 'class=marked' "$format.html"
	done
	assert_equal "$(fingerprint)" "$before"
}

@test "the script that it writes turns the extension on, with an exception for what got slower" {
	createdb -T shop copy
	export PGDATABASE=copy
	# With no foreign key and no index on it, only the queries tell that customer.id is a join key.
	psql -qX -c 'SET client_min_messages = error' -c 'ALTER TABLE customer DROP CONSTRAINT customer_pkey CASCADE'
	slower="$(sleeps 0 0.12) FROM customer c JOIN orders o ON o.customer = c.id WHERE c.name = 'c1' AND o.day = 5"
	echo "$slower" >slower.sql
	run -0 flowloss-try "$BATS_FILE_TMPDIR/app.csv" slower.sql
	assert_output --partial '1 faster, 1 slower'
	estimate() { psql -XAtc "EXPLAIN (FORMAT JSON) $SKEWED" | jq '.[0].Plan.Plans[0]["Plan Rows"]'; }
	assert [ "$(estimate)" -lt 10 ]
	run -3 psql -X -d shop -f flowloss-report.psql
	assert_output --partial 'this script is for the database copy'
	run -0 psql -X -f flowloss-report.psql
	refute_output --partial ERROR
	assert [ "$(estimate)" -gt 200 ]
	id=$(psql -XAtc "EXPLAIN VERBOSE $slower" | sed -n 's/Query Identifier: //p')
	assert_equal "$(psql -XAtc 'SELECT query_id FROM flowloss.exceptions')" "$id"
}

@test "Ctrl-C leaves a report of what was done, and neither it nor kill -9 leaves a change" {
	before=$(fingerprint)
	echo 'SELECT 1; SELECT pg_sleep(60); SELECT 3' >three.sql
	mkdir tmp
	TMPDIR=$PWD/tmp as_job flowloss-try three.sql >out 2>&1
	eventually sessions ceb-compare 1 "wait_event = 'PgSleep'"
	interrupt_job
	assert_regex "$(<out)" 'stopped early. It leaves out 2 queries'
	assert grep -q 'stopped early' flowloss-report.html
	assert_equal "$(ls tmp)" ''
	eventually sessions ceb-compare 0
	assert_equal "$(fingerprint)" "$before"

	TMPDIR=$PWD/tmp as_job flowloss-try -q three.sql
	eventually sessions ceb-compare 1 "wait_event = 'PgSleep'"
	kill -9 "$job"
	eventually sessions ceb-compare 0
	assert_equal "$(fingerprint)" "$before"
}

@test "with no file it reads pg_stat_statements, and says how to get the missing values" {
	createdb -T shop counted
	export PGDATABASE=counted
	run -2 flowloss-try
	assert_output --partial 'CREATE EXTENSION pg_stat_statements'
	psql -qX -o /dev/null -c 'CREATE EXTENSION pg_stat_statements' -c "$SKEWED" -c 'SELECT count(*) FROM visit'
	run -0 flowloss-try -q --records out.jsonl
	assert_output --partial 'ALTER SYSTEM SET log_min_duration_statement'
	assert_json 'map([has("comparison"), has("error")]) | sort == [[false, true], [true, false]]' out.jsonl
}

@test "mistakes are refused before any work" {
	echo 'SELECT 1' >q.sql
	for arguments in absent.log '--budget 0 q.sql' '--html no/such.html q.sql' '--html q.sql q.sql' '-d absent q.sql' --html; do
		# shellcheck disable=SC2086
		run -2 flowloss-try $arguments
		assert_equal "${#lines[@]}" 1
	done
	run -2 flowloss-try <(echo 'not a log')
	assert_output --partial 'holds no entry of a PostgreSQL log'
	assert_equal "$(ls)" q.sql
}

@test "--train needs no setup either, and offers no model where there is nothing to gain" {
	before=$(fingerprint)
	for day in {1..15}; do
		echo "SELECT count(*) FROM customer c JOIN orders o ON o.customer = c.id WHERE o.day > $day;"
	done >easy.sql
	run -0 flowloss-try --train easy.sql
	assert_output --partial 'too few to learn from'
	assert_output --regexp 'of 6 held-out queries.*the model is not offered'
	assert [ ! -e flowloss-report.model ]
	assert_equal "$(fingerprint)" "$before"
}

# This comes last, since it takes the extension away from the server.
@test "a server without the extension's files is told what to install" {
	control=$(psql -XAtc "SELECT setting FROM pg_config WHERE name = 'SHAREDIR'")/extension/flowloss.control
	[[ $control == */mirror/* ]] || skip "the server reads its installation's own folder"
	rm "$control"
	run -2 flowloss-try "$BATS_FILE_TMPDIR/app.log"
	assert_output --partial 'sudo make install PG_CONFIG='
}
