#!/usr/bin/env bats
# Setting the extension up, its functions and settings, and its gain on the demo database.
# shellcheck disable=SC2016,SC2030,SC2031,SC2153 # Dollars are SQL quotes; extension.bash sets GOLD.
load helpers
load extension

@test "three statements give a new session better estimates, and the first and last say what is missing" {
	sql -d postgres -c 'CREATE DATABASE "an app"'
	export PGDATABASE='an app'
	sql -f "$FIXTURES/shop.sql"
	run -0 sql -c 'CREATE EXTENSION flowloss'
	assert_line 'HINT:  Run ALTER DATABASE "an app" SET session_preload_libraries = flowloss.'
	run -0 sql -c 'SELECT flowloss.analyze()'
	assert_line 'NOTICE:  flowloss is not loaded in other sessions'
	assert_equal "$(planned_rows "$GOLD")" 300

	run -0 sql -c 'ALTER DATABASE "an app" SET session_preload_libraries = flowloss' -c 'SELECT flowloss.analyze()'
	assert_output 3
	assert_estimated "$GOLD" 1.1
	dropdb --maintenance-db postgres 'an app'
}

@test "the plans on the demo database cost a fraction of the stock planner's" {
	local work
	work=$(workload work)
	createdb -T demo gain
	export PGDATABASE=gain
	sql -o /dev/null -c 'CREATE EXTENSION flowloss' -c 'SELECT flowloss.analyze()' 2>/dev/null
	# The result must not depend on the machine's speed.
	sql -c "ALTER DATABASE gain SET flowloss.time_limit = '10s'"
	ceb-predict -q --server "$work" | ppc -q | ceb-report -q --json >report.json
	# Ours moves between about 1.03 and 1.10 from one ANALYZE and build to the next.
	assert_json '.[0].estimators | .flowloss.ppc.relative < 1.15 and .postgres.ppc.relative > 4' report.json
	dropdb --maintenance-db postgres gain
}

@test "with the switch off, or no synopsis, the plan is that of a server without the library" {
	local explain="EXPLAIN (VERBOSE) SELECT 1 $GOLD" stock
	stock=$(PGOPTIONS='-c session_preload_libraries=' sql -c "$explain")
	assert_not_equal "$(sql -c "$explain")" "$stock"
	assert_equal "$(sql -c 'SET flowloss.enable = off' -c "$explain")" "$stock"
	sql -c 'TRUNCATE flowloss.synopsis'
	assert_equal "$(sql -c "$explain")" "$stock"
	sql -c 'DROP EXTENSION flowloss'
	assert_equal "$(sql -c "$explain")" "$stock"
}

@test "a prepared statement follows the switch" {
	run -0 sql -c "PREPARE q AS SELECT 1 $GOLD" -c 'EXPLAIN EXECUTE q' -c 'SET flowloss.enable = off' -c 'EXPLAIN EXECUTE q'
	assert_line --index 0 --regexp 'rows=1[45]... '
	assert_line --regexp '^[A-Z].* rows=300 '
}

@test "injected rows win, and the joins above them build on them" {
	assert_equal "$(planned_rows "$GOLD" "SET flowloss.rows = 'c o=7'")" 7
	assert_within 1.1 "$(planned_rows "$GOLD" "SET flowloss.rows = 'c=5'")" 1500
}

@test "keys come from foreign keys, from indexed columns that overlap, and from planned joins" {
	assert_equal "$(status_of orders 'keys @> $${id,customer_id}$$, cardinality(keys)')" 't|2'
	sql -c 'ALTER TABLE returns ADD FOREIGN KEY (customer_id) REFERENCES customers'
	learn 'FROM customers c JOIN orders o ON o.customer_code = c.code'
	assert_equal "$(status_of returns 'keys @> $${order_id,customer_id}$$')" t
	assert_equal "$(status_of customers 'keys @> $${id,code}$$')" t
	# A later session still knows the join.
	learn
	assert_equal "$(status_of customers 'keys @> $${code}$$')" t
}

@test "a key is guessed from its values when no name gives it away" {
	sql -c 'CREATE TABLE x AS SELECT customer_id AS a, amount FROM orders' -c 'CREATE INDEX ON x (a)' -c 'ANALYZE x'
	learn
	assert_estimated "FROM customers c JOIN x ON x.a = c.id WHERE c.tier = 'gold'"
}

@test "text, composite and mixed integer keys are estimated" {
	local text="FROM customers c JOIN orders o ON o.customer_code = c.code WHERE c.tier = 'gold'"
	local composite='FROM orders o JOIN returns r ON r.customer_id = o.customer_id AND r.shop = o.shop WHERE o.amount >= 1000'
	assert_equal "$(source_of "$text" 'c o')" 'synopsis, and postgres for 1 of the conditions'
	learn "$text" "$composite"
	assert_estimated "$text"
	assert_estimated "$composite"
	assert_regex "$(status_of returns keys)" '\((customer_id, shop|shop, customer_id)\)'
}

@test "one table can be built alone, and still joins with the others" {
	sql -c "INSERT INTO orders SELECT id + 30000, 1, 'C-1', 0, 5, placed FROM orders WHERE id <= 3000"
	run -0 sql -c "SELECT flowloss.analyze('orders')"
	assert_output 1
	assert_estimated "$GOLD"
}

@test "what cannot be analyzed is refused by cause" {
	sql -c 'CREATE VIEW v AS SELECT 1'
	run -1 sql -c "SELECT flowloss.analyze('v')"
	assert_output --partial '"v" can have no synopsis: it is not a table'
	run -1 sql -c 'CREATE TEMP TABLE t ()' -c "SELECT flowloss.analyze('t')"
	assert_output --partial 'it is temporary'
	run -1 sql -c 'BEGIN READ ONLY' -c 'SELECT flowloss.analyze()'
	assert_output --partial 'cannot execute flowloss.analyze() in a read-only transaction'
}

@test "the settings size new synopses, and a wide table's stays under a megabyte" {
	sql -c "CREATE TABLE wide AS SELECT id, repeat(md5(id::text), 15) AS a, repeat(md5(id::text), 12) AS b,
		repeat(md5(id::text), 3) AS c, repeat(md5(id::text), 500) AS d FROM orders WHERE id <= 3000"
	sql -o /dev/null -c "SELECT flowloss.analyze('wide')"
	assert_equal "$(status_of wide 'sampled_rows, bytes BETWEEN 200000 AND 1000000')" '2000|t'
	assert_equal "$(source_of "FROM wide WHERE d LIKE 'a%'" wide)" 'synopsis, and postgres for 1 of the conditions'
	sql -o /dev/null -c 'SET flowloss.sample_rows = 100' -c 'SET flowloss.key_bins = 16' -c 'SELECT flowloss.analyze()'
	assert_equal "$(status_of orders 'sampled_rows, bytes < 10000')" '100|t'
}

@test "flowloss.estimates lists each block's sub-plans with both numbers, and runs nothing" {
	run -0 sql -c "SELECT block, subplan, postgres, round(estimate / 1000), source FROM flowloss.estimates(\$\$
		DELETE FROM returns \"r 1\" WHERE id = (SELECT count(*) $GOLD)\$\$)" -c 'SELECT count(*) FROM returns'
	assert_output '1|"r 1"|1|0|synopsis, and postgres for 1 of the conditions
2|c|50|0|synopsis
2|o|30000|30|synopsis
2|c o|300|15|synopsis
5000'
}

@test "flowloss.estimates says why it has no number, and names what is wrong with its input" {
	run -0 sql -c "CREATE TABLE new (a int)" -c "SELECT subplan, estimate, source
		FROM flowloss.estimates('SELECT * FROM new, generate_series(1, 3) g', '{g,new}')"
	assert_output $'g||not a table\nnew||no synopsis'
	run -1 sql -c "SELECT * FROM flowloss.estimates('SELECT 1; SELECT 2')"
	assert_output --partial 'expected one statement, but the text holds 2'
	run -1 sql -c "SELECT * FROM flowloss.estimates('VACUUM')"
	assert_output --partial 'expected a SELECT, INSERT'
	run -1 sql -c "SELECT * FROM flowloss.estimates('SELECT * FROM orders o', '{x}')"
	assert_output --partial 'no table with the alias "x"'
}

@test "past the time limit a statement gets the stock plan, even if a filter hangs" {
	sql -c 'CREATE FUNCTION slow(text) RETURNS bool STABLE LANGUAGE plpgsql AS
		$$BEGIN PERFORM pg_sleep(600); RETURN true; END$$'
	assert_stock "$GOLD" 'SET flowloss.time_limit = 0'
	assert_stock "$GOLD AND slow(c.city)" "SET statement_timeout = '60s'"
	assert_equal "$(source_of "$GOLD AND slow(c.city)" 'c o')" 'flowloss.time_limit was reached'

	# The user's own limit still ends the statement.
	run -1 sql -c "SET flowloss.time_limit = '1h'; SET statement_timeout = 300" -c "EXPLAIN SELECT 1 $GOLD AND slow(c.city)"
	assert_output --partial 'canceling statement due to statement timeout'
}

@test "a query in flowloss.exceptions gets the stock plan, whatever its constants" {
	sql -c "INSERT INTO flowloss.exceptions VALUES (flowloss.query_id(\$\$SELECT 1 ${GOLD/gold/other}\$\$))"
	assert_equal "$(planned_rows "$GOLD")" 300
	assert_equal "$(source_of "$GOLD" 'c o')" 'the query is in flowloss.exceptions'
	assert_estimated "$GOLD AND o.amount > 0"
	run -0 sql -c "PREPARE q AS SELECT 1 $GOLD" -c 'EXPLAIN EXECUTE q' -c 'DELETE FROM flowloss.exceptions' -c 'EXPLAIN EXECUTE q'
	assert_line --index 0 --partial ' rows=300 '
	assert_line --regexp '^[A-Z].* rows=1[45]... '
}

@test "planning waits for no lock of the extension's" {
	hold 'LOCK flowloss.synopsis, flowloss.exceptions, flowloss.model'
	assert_equal "$(PGOPTIONS='-c statement_timeout=20s' planned_rows "$GOLD")" 300
	release
	assert_estimated "$GOLD"
}

@test "a session's cache keeps within its limit" {
	local kept="SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'flowloss synopsis'"
	assert_equal "$(sql -c "EXPLAIN SELECT 1 $GOLD" -c "$kept" | tail -n 1)" 2
	assert_equal "$(sql -c 'SET flowloss.cache_size = 0' -c "EXPLAIN SELECT 1 $GOLD" -c "$kept" | tail -n 1)" 0
	assert_estimated "$GOLD" 1.3 'SET flowloss.cache_size = 0'
}
