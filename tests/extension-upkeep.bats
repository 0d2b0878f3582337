#!/usr/bin/env bats
# Synopses as their tables change, and through dumps, standbys and crashes.
# shellcheck disable=SC2016,SC2030,SC2031,SC2153 # Dollars are SQL quotes; extension.bash sets GOLD.
load helpers
load extension

readonly MORE_ORDERS="INSERT INTO orders SELECT id + 30000, customer_id, customer_code, shop, amount,
	placed + interval '30000 hours' FROM orders"

# is_stored TEXT: some part of some synopsis holds it.
is_stored() {
	holds "SELECT bool_or(position('$1'::bytea IN data) > 0) IS TRUE FROM flowloss.synopsis"
}

@test "estimates grow with the table, and new dates and ids are not estimated at nothing" {
	sql -c "$MORE_ORDERS"
	assert_estimated "$GOLD"
	assert_equal "$(status_of orders 'round(changed::numeric, 1), in_use')" '1.0|t'
	assert_estimated "$GOLD AND o.placed > '2025-01-01'" 1.5
	assert_estimated "$GOLD AND o.id BETWEEN 40000 AND 50000" 1.5
	assert_estimated "$GOLD AND o.placed < '2021-01-01'" 1.5
	assert_estimated "$GOLD AND o.placed > now() - (now() - '2026-01-01')" 1.5
}

@test "new rows are still counted after the server's statistics are reset" {
	sql -o /dev/null -c 'UPDATE orders SET shop = 0 WHERE id = 1' -c 'SELECT flowloss.analyze()' -c "$MORE_ORDERS" \
		-c 'SELECT pg_stat_force_next_flush()'
	sql -o /dev/null -c 'SELECT pg_stat_reset()'
	assert_estimated "$GOLD AND o.id > 30000" 1.5
}

@test "planning takes no predicate lock that a build could trip over" {
	run -0 sql -o /dev/null -c 'BEGIN ISOLATION LEVEL SERIALIZABLE' -c "SELECT count(*) $GOLD" -c '\o' -c "SELECT count(*) > 0,
		count(*) FILTER (WHERE relation::regclass::text ~ '^flowloss') FROM pg_locks WHERE mode = 'SIReadLock'"
	assert_output 't|0'
}

@test "a synopsis that is too stale is not used, and the status says why" {
	sql -c 'UPDATE customers SET secret = 0' -c 'SELECT pg_stat_force_next_flush()' >/dev/null
	eventually holds "SELECT NOT in_use FROM flowloss.status WHERE table_name = 'customers'::regclass"
	assert_equal "$(status_of customers note)" 'stale: most rows have been updated or deleted'
	assert_equal "$(source_of "$GOLD" c)" 'stale: most rows have been updated or deleted'
	sql -c 'INSERT INTO returns SELECT id + 5000 * n, order_id FROM returns, generate_series(1, 4) AS n'
	assert_equal "$(status_of returns note)" 'stale: the table has more than tripled'
	learn
	assert_equal "$(sql -c 'SELECT bool_and(in_use), max(changed) FROM flowloss.status')" 't|0'
}

@test "writes just before a build do not count against it" {
	sql -o /dev/null -c BEGIN -c 'UPDATE customers SET secret = 0' -c 'SELECT flowloss.analyze()' -c COMMIT
	assert_equal "$(status_of customers 'changed, in_use')" '0|t'
}

@test "after TRUNCATE or a rewrite the synopsis is unused" {
	sql -c 'CREATE TABLE copy AS TABLE orders' -c 'TRUNCATE orders' -c 'INSERT INTO orders TABLE copy' \
		-c 'ALTER TABLE customers ALTER secret TYPE text'
	assert_stock "$GOLD AND c.secret > ''"
	assert_equal "$(status_of orders 'in_use, note')" 'f|stale: the table was truncated or rewritten'
}

@test "renames keep it in use, and a column that is new or retyped keeps the planner's selectivity" {
	sql -c 'ALTER TABLE customers RENAME tier TO level' -c 'ALTER TABLE customers RENAME city TO tier' \
		-c 'ALTER TABLE customers RENAME TO clients' -c 'ALTER TABLE clients DROP secret, ADD secret text' \
		-c 'ALTER TABLE clients ALTER code TYPE varchar'
	local from="FROM clients c JOIN orders o ON o.customer_id = c.id WHERE c.tier = 'Oslo'"
	assert_estimated "$from"
	assert_equal "$(source_of "$from AND c.secret = 'x' AND c.code = 'C-1'" c)" 'synopsis, and postgres for 2 of the conditions'
}

@test "dropping a column, a table or a partition removes its sampled values" {
	sql -o /dev/null <<'END'
CREATE TABLE parted (id int, word text) PARTITION BY LIST (id);
CREATE TABLE one PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE two PARTITION OF parted FOR VALUES IN (2);
INSERT INTO parted VALUES (1, 'quince'), (2, 'medlar');
SELECT flowloss.analyze('parted');
END
	is_stored Oslo && is_stored quince
	sql -c BEGIN -c 'ALTER TABLE customers DROP city' -c ROLLBACK
	is_stored Oslo
	sql -c 'ALTER TABLE customers DROP city'
	run -1 is_stored Oslo
	assert_estimated "$GOLD"
	sql -c 'DROP TABLE one'
	run -1 is_stored quince
	sql -c 'DROP TABLE customers, orders, returns'
	assert_equal "$(sql -c 'SELECT count(*) FROM flowloss.synopsis WHERE owner <> 0')" 0
}

@test "an attached partition scales the estimate, and a detached one leaves it" {
	local from="FROM parted o JOIN customers c ON o.customer_id = c.id WHERE c.tier = 'gold'"
	sql <<'END'
CREATE TABLE parted (LIKE orders) PARTITION BY RANGE (id);
CREATE TABLE one PARTITION OF parted FOR VALUES FROM (1) TO (10001);
CREATE TABLE two PARTITION OF parted FOR VALUES FROM (10001) TO (20001);
INSERT INTO parted SELECT * FROM orders WHERE id <= 20000;
CREATE TABLE three (LIKE orders);
INSERT INTO three SELECT * FROM orders WHERE id > 20000;
ANALYZE;
END
	learn "$from"
	sql -c 'ALTER TABLE parted ATTACH PARTITION three DEFAULT'
	assert_estimated "$from"
	sql -c 'ALTER TABLE parted DETACH PARTITION one'
	assert_estimated "$from"
}

@test "a rolled-back build leaves nothing, and cached plans see a new synopsis" {
	sql -c 'TRUNCATE flowloss.synopsis'
	run -0 sql -o plans -c "PREPARE q AS SELECT 1 $GOLD" -c 'EXPLAIN EXECUTE q' \
		-c BEGIN -c 'SELECT flowloss.analyze()' -c 'EXPLAIN EXECUTE q' -c ROLLBACK -c 'EXPLAIN EXECUTE q' \
		-c '\! psql -qXAtc "SELECT flowloss.analyze()"' -c 'EXPLAIN EXECUTE q'
	assert_regex "$(sed -nE 's/^[A-Z].* rows=([0-9]+).*/\1/p' plans | xargs)" '^300 1[45]... 300 1[45]...$'
}

@test "a build blocks no reader or writer" {
	hold 'SELECT flowloss.analyze()'
	PGOPTIONS='-c lock_timeout=1s' sql -c "$MORE_ORDERS" -c 'DELETE FROM returns' -c 'VACUUM ANALYZE customers'
	assert_estimated "$GOLD"
	release
}

@test "a damaged synopsis, or one of an unknown format, is ignored with a log line" {
	sql -c "UPDATE flowloss.synopsis SET data = set_byte(data, 99, get_byte(data, 99) # 1)
			WHERE owner = 'orders'::regclass::bigint AND part = -1 AND chunk = 0" \
		-c "UPDATE flowloss.synopsis SET data = overlay(data PLACING '\x09090909' FROM 1)
			WHERE owner = 'customers'::regclass::bigint AND part = 0"
	assert_stock "$GOLD"
	run -0 server_log
	assert_output --partial 'flowloss ignores the synopsis of "orders": it is damaged'
	assert_output --partial 'flowloss ignores the synopsis of "customers": it has format 151587081'
	assert_equal "$(sql -c 'SELECT count(*) FROM flowloss.status WHERE NOT in_use')" 2
	sql -c "UPDATE flowloss.synopsis SET data = '' WHERE owner <= 0"
	learn
	assert_estimated "$GOLD"
}

@test "a dump holds the exceptions and no sample, and its restore needs only flowloss.analyze()" {
	sql -c "INSERT INTO flowloss.exceptions VALUES (7, 'seven')"
	pg_dump >dump.sql
	run -1 grep -F 'flowloss.synopsis' dump.sql
	sql -c 'DROP SCHEMA public, flowloss CASCADE' -c 'CREATE SCHEMA public' -f dump.sql -c ANALYZE >/dev/null 2>&1
	assert_equal "$(sql -c 'TABLE flowloss.exceptions')" '7|seven'
	assert_stock "$GOLD"
	learn
	assert_estimated "$GOLD"
}

@test "synopses and exceptions survive pg_upgrade" {
	local bin home=$FLOWLOSS_CACHE/upgrade owner=(env -i) libraries
	no_sanitizer # pg_upgrade starts its servers without the sanitizer's library.
	own_server session_preload_libraries=flowloss
	make_shop trial
	sql -c "INSERT INTO flowloss.exceptions VALUES (7, 'seven')"
	ceb-db stop server
	# The server's user cannot reach the test's own folder.
	mv server/server "$home"
	mv "$home/data" "$home/old"
	((EUID != 0)) || owner+=(setpriv --reuid "$(stat -c %u "$home")" --regid "$(stat -c %g "$home")" --clear-groups)
	bin=$("$PG_CONFIG" --bindir) libraries="-c dynamic_library_path=$home/lib"
	env -C "$home" "${owner[@]}" "$bin/initdb" -D data -U postgres --no-sync -E UTF8 --locale C >/dev/null
	env -C "$home" "${owner[@]}" "$bin/pg_upgrade" -b "$bin" -B "$bin" -d old -D data -U postgres --no-sync \
		-o "$libraries" -O "$libraries" 3>&-
	mv "$home" server/server
	own_server session_preload_libraries=flowloss
	sql -c ANALYZE
	assert_estimated "$GOLD AND upper(c.city) = 'OSLO'"
	assert_equal "$(sql -c 'TABLE flowloss.exceptions')" '7|seven'
}

@test "a standby estimates, and sees new synopses; they survive a crash, and stay out of logical replication" {
	local primary
	own_server wal_level=logical max_wal_senders=4 session_preload_libraries=flowloss
	make_shop trial
	sql -o /dev/null -c 'CREATE UNLOGGED TABLE quick AS TABLE returns' -c "SELECT flowloss.analyze('quick')" 2>/dev/null
	sql -o /dev/null -c "SELECT pg_create_logical_replication_slot('slot', 'test_decoding')" -c 'SELECT flowloss.analyze()'
	holds "SELECT count(*) = 0 FROM pg_logical_slot_get_changes('slot', NULL, NULL) WHERE data ~ 'synopsis: INSERT'"
	primary=$PGHOST
	eval "$(ceb-db start -q standby --standby-of server 3>&-)"
	export PGDATABASE=trial
	assert_estimated "$GOLD AND upper(c.city) = 'OSLO'"
	run -1 sql -c 'SELECT flowloss.analyze()'
	assert_output --partial 'during recovery'
	PGHOST=$primary sql -o /dev/null -c 'SET flowloss.sample_rows = 900' -c 'SELECT flowloss.analyze()'
	eventually holds 'SELECT count(*) FILTER (WHERE sampled_rows = 900 AND in_use) = 3 FROM flowloss.status'

	export PGHOST=$primary
	kill -KILL "$(sql -c "SELECT pid FROM pg_stat_activity WHERE backend_type = 'background writer'")"
	eventually grep -q 'automatic recovery in progress' server/server/log
	eventually holds 'SELECT true' 2>/dev/null
	assert_estimated "$GOLD"
}

@test "the worker builds synopses for joins that any session met, and rebuilds after changes" {
	local built
	own_server shared_preload_libraries=flowloss flowloss.worker_naptime=1
	createdb trial
	run -0 sql -f "$FIXTURES/shop.sql" -c 'CREATE EXTENSION flowloss'
	assert_output ''
	assert_equal "$(planned_rows "$GOLD")" 300
	eventually holds 'SELECT count(*) = 2 FROM flowloss.status WHERE in_use'
	assert_estimated "$GOLD"

	built=$(status_of orders built)
	sql -c "$MORE_ORDERS WHERE id <= 6000"
	eventually holds "SELECT built > '$built' AND changed = 0 FROM flowloss.status WHERE table_name = 'orders'::regclass"
	run -1 grep -E 'ERROR|WARNING|FATAL' server/server/log
}

@test "the worker yields to DDL" {
	local reading="SELECT count(*) > 0 FROM pg_locks JOIN pg_stat_activity USING (pid)
		WHERE backend_type = 'flowloss worker' AND relation = 'large'::regclass"
	own_server shared_preload_libraries=flowloss flowloss.worker_naptime=1 flowloss.worker_delay=1000
	createdb trial
	sql -o /dev/null -c 'CREATE UNLOGGED TABLE large AS SELECT id FROM generate_series(1, 2000000) AS id' \
		-c 'CREATE EXTENSION flowloss' -c 'EXPLAIN SELECT FROM large a JOIN large b USING (id)'
	eventually holds "$reading"
	sql -c "SET lock_timeout = '3s'" -c 'ALTER TABLE large ADD x int'
	holds 'SELECT count(*) = 0 FROM flowloss.status'
	eventually holds "$reading"
	dropdb --maintenance-db postgres trial
}
