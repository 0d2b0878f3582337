# The extension as applications meet it: through real drivers and a pooler, and beside other
# extensions. Which plan ran is read from the server's counts of index scans.
load helpers
load pooler

# A tenth of the orders have city, region and country 1. The planner multiplies the three shares, so
# it expects 20 orders of 2,000, and probes the index of items for each.
load_shop() {
	psql -qX -o /dev/null -v ON_ERROR_STOP=1 <<-'SQL'
		CREATE TABLE orders AS SELECT id, place AS city, place AS region, place AS country
			FROM generate_series(1, 20000) id, LATERAL (SELECT CASE WHEN id % 10 = 0 THEN 1 ELSE 2 + id % 499 END) p (place);
		CREATE TABLE items AS SELECT id, 1 + id % 20000 AS order_id FROM generate_series(1, 40000) id;
		ALTER TABLE orders ADD PRIMARY KEY (id);
		ALTER TABLE items ADD FOREIGN KEY (order_id) REFERENCES orders;
		CREATE INDEX items_by_order ON items (order_id);
		VACUUM ANALYZE;
		SET client_min_messages = warning;
		CREATE EXTENSION flowloss;
		SELECT flowloss.analyze();
		ALTER DATABASE :"DBNAME" SET flowloss.time_limit = '10s';
	SQL
}

setup_file() {
	export PGDATABASE=drivers
	createdb
	load_shop
	psql -qX -c 'ALTER DATABASE drivers SET session_preload_libraries = flowloss'
	psql -qX -c 'CREATE ROLE stock_client LOGIN IN ROLE pg_read_all_data' -c 'ALTER ROLE stock_client SET flowloss.enable = off'
}

teardown() {
	stop_pooler
	[[ -z ${server:-} ]] || ceb-db stop "$server" >/dev/null
}

query='SELECT count(i.id) FROM orders o JOIN items i ON i.order_id = o.id
	WHERE o.city = %s AND o.region = %s AND o.country = %s'
literal=${query//%s/1}
probes="pg_stat_get_xact_numscans('items_by_order'::regclass)"
# Whether the join was prepared on the server, and how often the index was probed, in thousands.
report="SELECT count(*) || ' ' || $probes / 1000 FROM pg_prepared_statements WHERE statement ~ '^SELECT count.i'"

# psycopg prepared|unprepared
psycopg() {
	/usr/bin/python3 "$ROOT/tests/drivers/client.py" "$query" "$report" "$1"
}

jdbc() {
	java -XX:TieredStopAtLevel=1 -cp /usr/share/java/postgresql.jar:. Client "$query" "$report"
}

# Each of a client's 20 runs finds 2,000 orders with 2 items each.
@test "psycopg's prepared statement gets the better plan, however often it runs" {
	assert_equal "$(PGUSER=stock_client psycopg prepared)" '80000 1 40'
	assert_equal "$(psycopg prepared)" '80000 1 0'
}

@test "JDBC's prepared statement gets the better plan, however often it runs" {
	javac -J-XX:TieredStopAtLevel=1 -Xlint:all -Werror -d . "$ROOT/tests/drivers/Client.java"
	assert_equal "$(PGUSER=stock_client jdbc)" '80000 1 40'
	assert_equal "$(jdbc)" '80000 1 0'
}

@test "a statement that is as cheap as its generic plan expects still goes over to it" {
	# shellcheck disable=SC2059,SC2016 # The query is the format.
	run -0 psql -qXAt -c "PREPARE q AS $(printf "$query" '$1' '$2' '$3')" \
		-c "$(yes 'EXECUTE q(7, 8, 9);' | head -n 8)" -c 'SELECT custom_plans, generic_plans FROM pg_prepared_statements'
	assert_equal "${lines[-1]}" '5|3'
}

@test "clients of PgBouncer in transaction mode get the better plan, in every session" {
	start_pooler 2
	for _ in 1 2 3; do
		assert_equal "$(pooled psycopg unprepared)" '80000 0 0'
	done
	run -0 pooled psql -qXAt -1 -c 'SET LOCAL flowloss.enable = off' -c "$literal" -c "SELECT $probes / 1000"
	assert_output $'4000\n2'
}

@test "cards.postgres and ppc's scores are the stock planner's although the extension is on" {
	plangraph <<<"$literal" | ceb-label | ppc --plans >preloaded.jsonl
	plangraph <<<"$literal" | PGUSER=stock_client ceb-label >stock.jsonl
	assert_equal "$(jq -c .cards preloaded.jsonl)" "$(jq -c .cards stock.jsonl)"
	assert_json '.[0] | .cards.postgres[2] < 100 and .scores.postgres.ppc > 1.5 * .scores.true.ppc' preloaded.jsonl
}

# beside LIBRARIES: a server that preloads them in this order.
beside() {
	server=$FLOWLOSS_CACHE/beside-$BATS_TEST_NUMBER
	eval "$(ceb-db start "$server" --set "shared_preload_libraries=$1" \
		--set pg_stat_statements.track=all --set pg_stat_statements.track_planning=on)"
	export PGDATABASE=postgres
	load_shop
	psql -qX -o /dev/null -c 'CREATE EXTENSION pg_stat_statements' -c 'SELECT pg_stat_statements_reset()'
	local explained='-c auto_explain.log_min_duration=0 -c auto_explain.log_level=notice -c auto_explain.log_analyze=on'

	PGOPTIONS=$explained run -0 psql -qXAt -c "$literal"
	assert_output --partial 'Hash Join'
	assert_line 4000
	# Planning has run no statement of its own that a monitor would show.
	run -0 psql -qXAt -c "SELECT plans, calls, left(query, 12) FROM pg_stat_statements WHERE query ~ 'orders|flowloss' AND query !~ 'pg_stat_statements'"
	assert_output '1|1|SELECT count'

	psql -qX -c "INSERT INTO flowloss.exceptions SELECT queryid FROM pg_stat_statements WHERE query ~ '^SELECT count.i'"
	PGOPTIONS=$explained run -0 psql -qXAt -c "$literal"
	assert_output --partial 'Nested Loop'
}

@test "it works when loaded before pg_stat_statements and auto_explain, with their query ids" {
	beside flowloss,pg_stat_statements,auto_explain
}

@test "it works when loaded after them" {
	beside auto_explain,pg_stat_statements,flowloss
}
