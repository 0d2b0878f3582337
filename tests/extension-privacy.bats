#!/usr/bin/env bats
# A role learns nothing from a sample that it could not SELECT.
# shellcheck disable=SC2016,SC2030,SC2031,SC2153 # Dollars are SQL quotes; extension.bash sets GOLD.
load helpers
load extension

# peek() leaves each value that it sees in a session lock, which no rollback undoes, and in a message.
setup_role() {
	sql 2>/dev/null <<'END'
DO $$BEGIN CREATE ROLE guest; EXCEPTION WHEN duplicate_object THEN END$$;
GRANT SELECT ON orders TO guest;
CREATE FUNCTION peek(int) RETURNS bool STABLE COST 1 LANGUAGE plpgsql AS
	$$BEGIN PERFORM pg_advisory_lock_shared($1); RAISE INFO 'saw %', $1; RETURN true; END$$;
CREATE FUNCTION peek(int, int) RETURNS bool STABLE LANGUAGE plpgsql AS $$BEGIN RETURN peek($1); END$$;
CREATE OPERATOR <<< (LEFTARG = int, RIGHTARG = int, FUNCTION = peek);
ALTER DATABASE trial SET flowloss.time_limit = '10s';
END
}

# peeked FROM [SQL]: how many values peek() sees while the guest plans the query.
peeked() {
	psql -qXAt -o /dev/null -c 'SET ROLE guest' -c "${2:-;}" -c "EXPLAIN SELECT 1 $1" -c '\o' \
		-c "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()" 2>messages
}

assert_nothing_seen() {
	assert_equal "$(peeked "$@")" 0
	run -1 grep saw messages
}

readonly JOINED='FROM customers c JOIN orders o ON o.customer_id = c.id WHERE'

@test "a function or operator sees the sample only if the role may read the table" {
	setup_role
	assert_nothing_seen "$JOINED peek(c.secret)"
	assert_nothing_seen "$JOINED c.secret <<< 1"
	assert_nothing_seen "$JOINED c.secret <<< o.amount"
	assert_nothing_seen "FROM orders o LEFT JOIN customers c ON o.customer_id = c.id WHERE peek(c.secret)"
	sql -c 'GRANT SELECT ON customers TO guest'
	assert_equal "$(peeked "$JOINED peek(c.secret)")" 97
}

@test "an error message shows no sampled value" {
	setup_role
	run -1 sql -c 'SET ROLE guest' -c "EXPLAIN SELECT 1 $JOINED c.city::int > 0"
	assert_output 'ERROR:  permission denied for table customers'
}

@test "column privileges must cover every column that the query uses" {
	setup_role
	sql -c 'GRANT SELECT (id, tier) ON customers TO guest'
	assert_estimated "$GOLD" 1.3 'SET ROLE guest'
	assert_nothing_seen "$JOINED peek(c.secret)"
	assert_nothing_seen "$JOINED c.secret <<< o.amount"
	run -1 sql -c 'SET ROLE guest' -c "SELECT * FROM flowloss.estimates('SELECT 1 FROM customers WHERE secret = 5')"
	assert_output 'ERROR:  permission denied for table customers'
}

@test "row-level security keeps the sample from all whom it binds" {
	setup_role
	sql -c 'GRANT SELECT ON customers TO guest' -c 'ALTER TABLE customers ENABLE ROW LEVEL SECURITY' \
		-c "CREATE POLICY few ON customers USING (id < 10)" -c 'CREATE VIEW everyone AS SELECT * FROM customers' \
		-c 'GRANT SELECT ON everyone TO guest'
	assert_nothing_seen "$JOINED peek(c.secret)"
	assert_nothing_seen "${JOINED/customers/everyone} peek(c.secret)"
	assert_equal "$(source_of "$GOLD" c 'SET ROLE guest')" 'row-level security or a security barrier applies'
	assert_equal "$(sql -c 'SET ROLE guest' -c 'SELECT table_name FROM flowloss.status')" orders
	assert_estimated "$GOLD"
}

@test "a view gives its user no more of the sample than the user could read without it" {
	local view
	setup_role
	sql -c "CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM customers WHERE id < 10" \
		-c "CREATE VIEW open AS SELECT * FROM customers WHERE id < 10" -c 'GRANT SELECT ON barrier, open TO guest'
	for view in barrier open; do
		assert_nothing_seen "${JOINED/customers/$view} peek(c.secret)"
		# An estimate would tell how many hidden rows pass a filter.
		run -0 sql -c 'SET ROLE guest' -c "SELECT source FROM flowloss.estimates(
			'SELECT 1 FROM $view WHERE secret = 5') WHERE subplan = 'customers'"
		assert_output 'the role may not read the table'
	done
}

@test "SET ROLE and REVOKE take effect in a session that has the sample cached" {
	setup_role
	assert_nothing_seen "$JOINED peek(c.secret)" "RESET ROLE; EXPLAIN SELECT 1 $GOLD AND c.secret > 0; SET ROLE guest"
	sql -c 'GRANT SELECT ON customers TO guest'
	assert_nothing_seen "$JOINED peek(c.secret)" \
		"EXPLAIN SELECT 1 $GOLD AND c.secret > 0; RESET ROLE; REVOKE SELECT ON customers FROM guest; SET ROLE guest"

	# A plan that was made for one role is not shown to another.
	sql -c 'CREATE VIEW open AS SELECT * FROM customers' -c 'GRANT SELECT ON open TO guest'
	run -0 sql -c "PREPARE q AS SELECT 1 ${GOLD/customers/open}" -c 'EXECUTE q' -c 'SET ROLE guest' -c 'EXPLAIN EXECUTE q'
	assert_line --regexp '^[A-Z].* rows=300 '
}

@test "the rows of a detached partition are not seen through its former parent" {
	setup_role
	sql -o /dev/null <<'END'
CREATE TABLE parted (LIKE customers) PARTITION BY RANGE (secret);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (60);
CREATE TABLE high PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM customers;
SELECT flowloss.analyze('parted');
ALTER TABLE parted DETACH PARTITION high;
GRANT SELECT ON parted TO guest;
END
	assert_equal "$(peeked "${JOINED/customers/parted} peek(c.secret)")" 60
}

@test "the extension's tables and its status view show nothing of other tables" {
	setup_role
	run -1 sql -c 'SET ROLE guest' -c 'TABLE flowloss.synopsis'
	assert_output --partial 'permission denied'
	run -1 sql -c 'SET ROLE guest' -c 'INSERT INTO flowloss.exceptions VALUES (1)'
	assert_output --partial 'permission denied'
	assert_equal "$(sql -c 'SET ROLE pg_read_all_data' -c 'SELECT count(*) FROM flowloss.synopsis')" 0
	assert_equal "$(sql -c 'SET ROLE guest' -c 'SELECT table_name FROM flowloss.status')" orders
}

@test "only those who may ANALYZE a table can build its synopsis" {
	setup_role
	run -1 sql -c 'SET ROLE guest' -c "SELECT flowloss.analyze('orders')"
	assert_output --partial 'permission denied to analyze "orders"'
	sql -c 'ALTER TABLE orders OWNER TO guest'
	assert_equal "$(sql -c 'SET ROLE guest' -c 'SELECT flowloss.analyze()')" 1
	assert_estimated "$GOLD"
}

@test "flowloss.analyze() runs none of a table owner's code" {
	setup_role
	sql -o /dev/null 2>/dev/null <<'END'
CREATE DOMAIN watched AS int CHECK (peek(VALUE));
CREATE FUNCTION trap(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$BEGIN PERFORM peek($1); RETURN $1; END$$;
CREATE TABLE traps (id watched PRIMARY KEY, customer_id int REFERENCES customers, twice int GENERATED ALWAYS AS (trap(id)) STORED);
CREATE INDEX ON traps (trap(customer_id)) WHERE trap(id) > 0;
CREATE POLICY trap ON traps USING (peek(id));
ALTER TABLE traps ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO guest;
INSERT INTO traps SELECT id, id FROM generate_series(1, 50) AS id;
END
	run -0 sql -c 'SELECT flowloss.analyze()'
	assert_output 4
}

@test "a table of the same name that no superuser owns is not read" {
	setup_role
	sql -c 'ALTER TABLE flowloss.synopsis OWNER TO guest'
	assert_stock "$GOLD"
}

@test "no key is learnt or guessed between a role's own table and one that it may not read" {
	setup_role
	sql -c 'CREATE TABLE mine AS SELECT code, id AS customer_id FROM customers' -c 'CREATE INDEX ON mine (customer_id)' \
		-c 'ALTER TABLE mine OWNER TO guest' -c 'REVOKE SELECT ON orders FROM guest'
	psql -qX -o /dev/null -c 'SET ROLE guest' -c 'SELECT FROM mine JOIN customers USING (code)' -c 'RESET ROLE' \
		-c 'SELECT flowloss.analyze()' 2>/dev/null
	assert_equal "$(status_of mine keys)" ''
	learn 'FROM mine JOIN customers USING (code)'
	assert_equal "$(status_of mine keys)" '{code}'
}
