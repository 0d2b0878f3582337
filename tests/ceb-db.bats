#!/usr/bin/env bats
# shellcheck disable=SC2154,SC2030,SC2031

load helpers

teardown() {
	[[ ! -d standby/server ]] || ceb-db stop standby
	[[ ! -d ${folder:-}/server ]] || ceb-db stop "$folder"
}

start() {
	folder=$1
	local exports
	exports=$(ceb-db start "$@")
	eval "$exports"
}

sql() {
	psql -XAtq -v ON_ERROR_STOP=1 "$@"
}

new_database() {
	createdb "db_${BATS_SUITE_TEST_NUMBER}_$1"
	export PGDATABASE=db_${BATS_SUITE_TEST_NUMBER}_$1
}

# A hash of every row of every table.
contents() {
	sql <<<"SELECT format('SELECT %L, t FROM %I t ORDER BY id', tablename, tablename)
		FROM pg_tables WHERE schemaname = 'public' ORDER BY 1 \\gexec" | sha256sum
}

statistics() {
	sql -c "SELECT s FROM pg_stats s WHERE schemaname = 'public' ORDER BY tablename, attname" \
		-c "SELECT relname, relpages, reltuples, relallvisible FROM pg_class
			WHERE relnamespace = 'public'::regnamespace ORDER BY 1" | sha256sum
}

table_count() {
	sql -c "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"
}

@test "a private server has no TCP port, a closed folder and the module, whatever libpq was told" {
	mkdir -m 700 closed
	export PGSERVICE=absent PGPORT=1 PGUSER=nobody PGDATABASE=absent
	start "$PWD/closed/it's a \$place"
	assert_equal "$(sql -c 'SHOW listen_addresses')" ''
	assert_equal "$(stat -c %a "$PGHOST")" 700
	sql -c "LOAD 'flowloss'"
}

@test "a second start finds the same server, and its data outlasts a stop" {
	start db
	local started
	started=$(sql -c 'CREATE TABLE kept AS SELECT 42 AS n' -c 'SELECT pg_postmaster_start_time()')
	start "$PWD/db/"
	assert_equal "$(sql -c 'SELECT pg_postmaster_start_time()')" "$started"
	ceb-db stop db
	run ! sql -c 'SELECT'
	ceb-db stop db
	start db
	assert_equal "$(sql -c 'TABLE kept')" 42
}

@test "a folder too long for a socket works, and its stop leaves nothing elsewhere" {
	start "$PWD/a,b:$(printf 'x%.0s' {1..120})"
	sql -c "LOAD 'flowloss'"
	ceb-db stop "$folder"
	[[ ! -e $PGHOST ]]
}

@test "the extension's files are found beside PostgreSQL's own, with nothing installed" {
	mkdir -p prefix/{bin,share/flowloss/extension}
	cp "$BUILD/bin/ceb-db" prefix/bin
	cp -r "$BUILD/lib" prefix
	cp -r "$BUILD/share/flowloss/ceb-db" prefix/share/flowloss
	echo "default_version = '1'" >prefix/share/flowloss/extension/probe.control
	echo 'CREATE TABLE probe AS SELECT 42' >prefix/share/flowloss/extension/probe--1.sql
	PATH=$PWD/prefix/bin:$PATH start db
	assert_equal "$(sql -c 'CREATE EXTENSION probe' -c 'CREATE EXTENSION citext' -c 'TABLE probe')" 42
	assert [ ! -e "$("${PG_CONFIG:-pg_config}" --sharedir)/extension/probe.control" ]
}

@test "a module or a cluster of another version is named, with the way out" {
	mkdir -p prefix/{bin,share/flowloss}
	cp "$BUILD/bin/ceb-db" prefix/bin
	cp -r "$BUILD/lib" prefix
	cp -r "$BUILD/share/flowloss/ceb-db" prefix/share/flowloss
	sed -i 's/^[0-9]*/14/' prefix/lib/flowloss/built-for
	folder=db
	run -0 prefix/bin/ceb-db start db
	assert_output --regexp 'built for PostgreSQL 14.*run make PG_CONFIG='
	ceb-db stop db
	echo 14 >db/server/data/PG_VERSION
	run -2 ceb-db start db
	assert_output --partial 'holds a cluster of PostgreSQL 14'
}

@test "settings reach the server as written, and last until it stops" {
	start db --set shared_preload_libraries=flowloss --set="my.note=it's \$HOME; a b"
	assert_equal "$(sql -c 'SHOW shared_preload_libraries' -c 'SHOW my.note')" $'flowloss\nit\'s $HOME; a b'
	run -2 ceb-db start db --set work_mem=1MB
	assert_output --partial 'runs with other settings'
	ceb-db stop db
	run -2 ceb-db start db --set work_mem=much
	assert_output --partial 'invalid value for parameter "work_mem"'
	start db
	assert_equal "$(sql -c 'SHOW shared_preload_libraries')" ''
}

@test "a standby follows its primary" {
	start db --set wal_level=replica --set max_wal_senders=4
	local primary=$PGHOST
	eval "$(ceb-db start standby --standby-of db)"
	sql -h "$primary" -c 'CREATE TABLE later AS SELECT 42'
	eventually sql -c 'TABLE later'
	assert_equal "$(sql -c 'SELECT pg_is_in_recovery()')" t
}

@test "a stale pid file neither stops a start nor gets another process killed" {
	start db
	cp -p db/server/data/postmaster.pid saved
	ceb-db stop db
	sleep 60 3>&- &
	local other=$!
	sed -i "1s/.*/$other/" saved
	cp -p saved db/server/data/postmaster.pid
	ceb-db stop db
	start db
	sql -c 'SELECT'
	kill "$other"
}

@test "a server whose exports cannot be written is not left running" {
	folder=db
	run -2 bash -c 'ceb-db start db >/dev/full'
	[[ -d db/server/data && ! -e db/server/data/postmaster.pid ]]
}

@test "Ctrl-C ends a first start even though initdb catches it, and the next start works" {
	folder=db
	as_job ceb-db start db
	eventually test -e db/server/data.new/PG_VERSION
	interrupt_job
	assert [ ! -e db/server/data/postmaster.pid ]
	start db
	assert_equal "$(table_count)" 0
}

@test "a folder that ceb-db did not make is left alone" {
	mkdir -p mine/server
	touch mine/server/notes
	run -2 ceb-db start mine
	assert_output --partial 'was not made by ceb-db'
	assert_equal "$(ls mine/server)" notes
}

@test "mistakes on the command line and a server that is down are named" {
	run -2 ceb-db stop nowhere
	assert_output --partial 'nowhere holds no server'
	run -2 ceb-db load demo --scale 0
	assert_output --partial 'from 0.01 to 1000'
	run -2 ceb-db load demo --seed '1; SELECT'
	assert_output --partial 'whole number'
	run -2 ceb-db load imdb .
	assert_output --partial 'lacks aka_name.csv'
	PG_CONFIG=./absent run -2 ceb-db start db
	assert_output --partial 'set PG_CONFIG'
	PGHOST=$PWD run -2 ceb-db load demo
	assert_output --partial 'ceb-db start DIR'
}

@test "a password in a connection string is not repeated" {
	run -2 ceb-db load demo -d 'password=open sesame'
	refute_output --partial sesame
}

@test "a database that has the tables already is refused" {
	run -2 ceb-db load demo
	assert_output --partial 'already has a table'
}

@test "a seed gives the same rows, statistics and sizes at every load" {
	local rows planner
	rows=$(contents) planner=$(statistics)
	assert [ "$(sql -c 'SELECT count(*) FROM cast_info')" -gt 30000 ] # more than ANALYZE samples
	new_database same
	ceb-db load demo --scale=0.1 --seed 1
	assert_equal "$(contents)" "$rows"
	assert_equal "$(statistics)" "$planner"
}

@test "another seed gives other rows, and the scale sets their number" {
	new_database one
	ceb-db load demo --scale 0.01
	local rows
	rows=$(contents)
	new_database two
	ceb-db load demo --scale 0.01 --seed 2
	assert_equal "$(sql -c 'SELECT count(*) FROM title')" 500
	assert_not_equal "$(contents)" "$rows"
}

@test "every reference in the demo database finds its row" {
	local reference
	for reference in {aka_name,cast_info,person_info}:person_id:name \
		{aka_title,cast_info,complete_cast,movie_{companies,info,info_idx,keyword,link}}:movie_id:title \
		{movie_info,movie_info_idx,person_info}:info_type_id:info_type title:kind_id:kind_type \
		cast_info:role_id:role_type cast_info:person_role_id:char_name title:episode_of_id:title \
		movie_companies:company_id:company_name movie_keyword:keyword_id:keyword \
		movie_link:linked_movie_id:title movie_link:link_type_id:link_type; do
		IFS=: read -r table column target <<<"$reference"
		echo "SELECT '$reference' FROM $table a LEFT JOIN $target b ON a.$column = b.id
			HAVING count(b.id) = 0 OR count(b.id) < count(a.$column);"
	done >references.sql
	run -0 sql -f references.sql
	assert_output ''
}

@test "the demo database makes PostgreSQL underestimate a three-table join at least threefold" {
	local join='FROM cast_info ci JOIN movie_keyword USING (movie_id) JOIN movie_companies USING (movie_id)'
	local estimate
	estimate=$(sql -c "EXPLAIN (FORMAT JSON) SELECT $join" | jq '.[0].Plan["Plan Rows"]')
	assert [ "$(sql -c "SELECT count(*) $join")" -gt $((3 * estimate)) ]
}

@test "all of JOB plans on the demo database" {
	need_data
	local file
	for file in "$DATA"/job/queries/*.sql; do echo "EXPLAIN (FORMAT JSON) $(<"$file")"; done >job.sql
	assert_equal "$(sql -f job.sql | jq -s length)" 113
}

@test "IMDb loads from headerless CSV files with backslash escapes" {
	new_database source
	ceb-db load demo --scale 0.01
	sql -c "UPDATE title SET title = E'a \"b\", c\\\\ and\\n\\nmore' WHERE id = 1"
	local rows table
	rows=$(contents)
	for table in $(sql -c "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"); do
		printf '%s\n' "\\copy $table TO $table.csv (FORMAT csv, ESCAPE '\\')"
	done | sql
	grep -qF '\"b\"' title.csv
	gzip cast_info.csv
	new_database loaded
	ceb-db load imdb .
	assert_equal "$(contents)" "$rows"
}

@test "STATS files are read by their headers, however they were saved" {
	printf '\xef\xbb\xbfUserId;Id;Date\r\n7;1;2010-07-19 19:39:07\r\n\r\n' >Badges.csv
	printf 'Id\tCount\tExcerptPostId\n1\t5\t' | iconv -f UTF-8 -t UTF-16 >tags.csv
	printf 'Id,PostId,Score,CreationDate,UserId\n1,2,3,2011-01-01,4\n' >comments.csv
	printf 'Id,PostHistoryTypeId,PostId,CreationDate,UserId\n1,2,3,2011-01-01,4\n' >postHistory.csv
	printf 'Id,PostId,VoteTypeId,CreationDate,UserId,BountyAmount\n1,2,3,2011-01-01,,50\n' >votes.csv
	new_database saved
	run -0 ceb-db load stats .
	assert_output --partial 'lacks postlinks.csv posts.csv users.csv'
	run -0 sql -c 'SELECT b.userid, t.count, c.score, h.postid, v.bountyamount
		FROM badges b, tags t, comments c, posthistory h, votes v'
	assert_output '7|5|3|3|50'
}

@test "a bad row or a cut archive is named, and leaves the database as it was" {
	new_database bad
	printf 'Id,Count,ExcerptPostId\n1,5,6\n2,many,7\n' >tags.csv
	run -1 ceb-db load stats .
	assert_output --partial 'line 3, column count'
	printf 'Id,Count,ExcerptPostId\n1,5,6\n' | gzip | head -c -4 >tags.csv
	run -1 ceb-db load stats .
	assert_equal "$(table_count)" 0
}

@test "a terminated load leaves no table and no running statement" {
	new_database terminated
	local busy="SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
		AND state = 'active' AND query LIKE 'CREATE TEMP TABLE film%'"
	ceb-db load demo --scale 100 2>/dev/null 3>&- &
	local pid=$! status=0
	until [[ $(sql -c "$busy") == 1 ]]; do kill -0 "$pid"; done
	kill "$pid"
	wait "$pid" || status=$?
	assert_equal "$status $(sql -c "$busy") $(table_count)" '143 0 0'
}

@test "Ctrl-C undoes a load whose psql is still connecting" {
	new_database connecting
	PGOPTIONS='-c post_auth_delay=1' as_job ceb-db load demo
	eventually pgrep -g "$job" -f -- --single-transaction
	interrupt_job
	assert_equal "$(table_count)" 0
}

@test "the real STATS files give a published count" {
	need_data
	new_database real
	ceb-db load stats "$DATA/stats"
	local line
	read -r line <"$DATA/stats/queries.sql"
	assert_equal "$(sql -c "${line#*||}")" "${line%%||*}"
}
