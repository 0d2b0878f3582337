#!/usr/bin/env bats
# What the extension estimates, against COUNT(*). In each case the stock planner is far off.
# shellcheck disable=SC2016,SC2030,SC2031,SC2153 # Dollars are SQL quotes; extension.bash sets GOLD.
load helpers
load extension

readonly ORDERS='FROM customers c JOIN orders o ON o.customer_id = c.id WHERE'

@test "any operator, function or collation is run on the sample" {
	local filter
	sql -c 'CREATE FUNCTION is_gold(text) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$BEGIN RETURN $1 = $x$gold$x$; END$$'
	for filter in "c.tier <> 'plain'" "c.city IN ('Oslo', 'Rome')" "c.city NOT IN ('Lima', 'Pune', 'Kobe', 'Graz')" \
		"c.tier LIKE 'g%'" "upper(c.city) ~ '^O'" "c.id % 100 = 0" "is_gold(c.tier)" "'h' > c.tier COLLATE \"POSIX\"" \
		"(c.tier = 'gold' OR c.secret > 500)" "length(c.tier) = length(c.city)" \
		"c.tier = current_setting('application_name', true)"; do
		PGAPPNAME=gold assert_estimated "$ORDERS $filter" 1.3 "SET flowloss.time_limit = '10s'"
	done
}

@test "correlated filters on one table, and a filter that no sampled row passes" {
	assert_estimated "FROM orders o WHERE o.amount >= 1000 AND o.customer_id % 100 = 0"
	assert_within 3 "$(planned_rows "$ORDERS o.id = 12345")" 1
	assert_within 30 "$(planned_rows "$GOLD AND c.city = 'Lima'")" 0
}

@test "a filter that fails, or raises a notice, on a sampled row harms nothing" {
	sql -c 'CREATE FUNCTION noisy(int) RETURNS bool STABLE LANGUAGE plpgsql AS $$BEGIN RAISE WARNING $x$x$x$; RETURN true; END$$'
	run -0 sql -c "SELECT count(*) $ORDERS c.id = 4000 AND 1 / (o.id % 2 - 1) < 0"
	assert_output 300
	assert_equal "$(source_of "$GOLD AND 1 / (o.id % 2) > 0" o)" 'synopsis, and postgres for 1 of the conditions'
	run -0 sql -c "EXPLAIN SELECT 1 $GOLD AND noisy(o.amount)"
	refute_output --partial WARNING
}

@test "planning runs no volatile function, and no function's writes stay" {
	sql <<'END'
CREATE SEQUENCE calls;
CREATE FUNCTION counts(int) RETURNS bool LANGUAGE sql AS $$SELECT nextval('calls') > $1$$;
CREATE FUNCTION lies(int) RETURNS bool STABLE LANGUAGE plpgsql AS $$BEGIN RETURN counts($1); END$$;
END
	assert_within 1.3 "$(planned_rows "$GOLD AND counts(o.amount) AND lies(o.shop)")" $((15000 / 9))
	assert_equal "$(sql -c 'SELECT is_called FROM calls')" f
}

@test "a chain of three tables, a cycle, an OR of equalities and an inequality" {
	local chain="FROM customers c JOIN orders o ON o.customer_id = c.id JOIN returns r ON r.order_id = o.id WHERE c.tier = 'gold'"
	local either="FROM customers c, orders o, returns r WHERE r.order_id = o.id AND c.tier = 'gold'
		AND (c.id = o.customer_id OR c.id = r.id)"
	local cycle="FROM customers c, orders o, returns r WHERE o.customer_id = c.id AND r.order_id = o.id
		AND r.shop = c.secret AND c.tier = 'gold'"
	learn "$cycle" "$either"
	assert_estimated "$chain"
	assert_estimated "$cycle" 2
	assert_estimated "$either"
	assert_estimated "$GOLD AND o.amount > c.secret"
	assert_estimated "FROM customers c, returns r WHERE c.id < r.order_id / 30"
}

@test "a parameterised scan has the rows of one probe, and a parallel worker its share" {
	run -0 sql -c 'SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_memoize = off; SET enable_seqscan = off' \
		-c "EXPLAIN (FORMAT json) SELECT o.amount $GOLD"
	assert_json '.[0][0].Plan.Plans[1] | .Alias == "o" and ."Plan Rows" > 280 and ."Plan Rows" < 320'
	run -0 sql -c 'SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0' \
		-c "EXPLAIN (FORMAT json) SELECT o.amount $GOLD"
	assert_json '.[0][0].Plan | ."Workers Planned" == 2 and (."Plan Rows" / .Plans[0]."Plan Rows" - 2.4 | fabs < 0.01)
		and ."Plan Rows" > 14000'
}

@test "left, right, full, semi and anti joins" {
	local gold="(SELECT * FROM customers WHERE tier = 'gold') c"
	assert_estimated "FROM $gold LEFT JOIN orders o ON o.customer_id = c.id"
	assert_estimated "FROM orders o RIGHT JOIN $gold ON o.customer_id = c.id"
	assert_estimated "FROM $gold LEFT JOIN orders o ON o.customer_id = c.id LEFT JOIN returns r ON r.order_id = o.id"
	assert_estimated "FROM orders o WHERE o.customer_id IN (SELECT id FROM $gold)"
	assert_estimated "FROM orders o WHERE o.amount >= 1000 AND EXISTS (SELECT FROM returns r WHERE r.order_id = o.id)"
	assert_estimated "FROM orders o WHERE NOT EXISTS (SELECT FROM $gold WHERE c.id = o.customer_id)"
	assert_estimated "FROM customers c LEFT JOIN orders o ON o.customer_id = c.id WHERE o.id IS NULL"
	assert_estimated "FROM customers c WHERE EXISTS (SELECT FROM orders o JOIN returns r ON r.order_id = o.id
		WHERE o.customer_id = c.id)" 5
	assert_estimated "FROM (SELECT * FROM customers WHERE tier = 'plain') c
		FULL JOIN (SELECT * FROM orders WHERE amount >= 1000) o ON o.customer_id = c.id" 1.1
}

@test "every block is estimated: subqueries, CTEs, arms of a UNION, function bodies and writes" {
	local statement
	assert_estimated "FROM (SELECT o.id $GOLD OFFSET 0) s"
	assert_estimated "FROM (WITH g AS MATERIALIZED (SELECT o.id $GOLD) SELECT * FROM g) s"
	assert_estimated "FROM (SELECT o.id $GOLD UNION ALL SELECT o.id $GOLD) s"
	for statement in "INSERT INTO returns SELECT o.id $GOLD" \
		"UPDATE orders o SET shop = 1 FROM customers c WHERE o.customer_id = c.id AND c.tier = 'gold'" \
		"DELETE FROM orders o USING customers c WHERE o.customer_id = c.id AND c.tier = 'gold'" \
		"MERGE INTO orders o USING (SELECT * FROM customers WHERE tier = 'gold') c ON o.customer_id = c.id WHEN MATCHED THEN DELETE"; do
		assert_within 1.3 "$(sql -c "EXPLAIN (FORMAT json) $statement" | jq '.[0].Plan.Plans[0]."Plan Rows"')" 15000
	done
	run -0 sql -c "LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_nested_statements = on;
		SET auto_explain.log_level = notice" -c "DO \$\$BEGIN PERFORM 1 $GOLD; END\$\$"
	assert_output --regexp '(Join|Loop) .* rows=1[45]... '
}

@test "views, materialized views, and partitioned and inherited tables after pruning" {
	local join="JOIN customers c ON o.customer_id = c.id WHERE c.tier = 'gold'"
	sql <<'END'
CREATE VIEW viewed AS SELECT * FROM orders;
CREATE MATERIALIZED VIEW kept AS SELECT * FROM orders;
CREATE TABLE parted (LIKE orders) PARTITION BY RANGE (amount);
CREATE TABLE small PARTITION OF parted FOR VALUES FROM (0) TO (1000);
CREATE TABLE large (gone int, placed timestamp, amount int, shop int, customer_code text, customer_id bigint, id int NOT NULL);
ALTER TABLE large DROP gone;
ALTER TABLE parted ATTACH PARTITION large DEFAULT;
INSERT INTO parted SELECT * FROM orders;
CREATE TABLE parent AS SELECT * FROM small;
CREATE TABLE child () INHERITS (parent);
INSERT INTO child SELECT * FROM orders WHERE amount >= 1000;
ANALYZE;
END
	learn "FROM kept o $join" "FROM parted o $join" "FROM parent o $join"
	assert_estimated "FROM viewed o $join"
	assert_estimated "FROM kept o $join"
	assert_estimated "FROM parted o $join"
	assert_estimated "FROM parted o $join AND o.amount >= 1000"
	assert_estimated "FROM parent o $join"
	assert_within 1.1 "$(planned_rows "FROM ONLY parent o JOIN customers c ON o.customer_id = c.id")" 15000
}

@test "a custom plan uses the parameters' values, and a generic plan the keys" {
	local star='FROM orders o JOIN returns r ON r.customer_id = o.customer_id'
	learn "$star"
	run -0 sql -c "PREPARE q AS SELECT 1 $ORDERS c.tier = \$1" -c "EXPLAIN (FORMAT json) EXECUTE q('gold')"
	assert_json '.[0][0].Plan."Plan Rows" | . > 14000 and . < 16000'
	run -0 sql -c 'SET plan_cache_mode = force_generic_plan' -c "PREPARE q AS SELECT 1 $star WHERE r.reason = \$1" \
		-c 'EXPLAIN (FORMAT json) EXECUTE q(1)'
	assert_within 1.3 "$(jq '.[0].Plan."Plan Rows"' <<<"$output")" "$(sql -c "SELECT count(*) $star WHERE r.reason = 1")"
}

@test "joins past geqo_threshold and join_collapse_limit" {
	local many="FROM orders o JOIN customers c ON o.customer_id = c.id" i
	for i in {1..12}; do many+=" JOIN customers c$i ON c$i.id = c.id"; done
	assert_estimated "$many WHERE c.tier = 'gold'" 1.3 "SET flowloss.time_limit = '10s'"
	assert_estimated "$many WHERE c.tier = 'gold'" 1.3 "SET flowloss.time_limit = '10s'; SET join_collapse_limit = 20"
}

@test "a join to something without a synopsis leaves the rest well estimated" {
	local with="FROM customers c JOIN orders o ON o.customer_id = c.id JOIN" rest="ON s.shop = o.shop WHERE c.tier = 'gold'"
	sql -c 'CREATE TABLE shops AS SELECT DISTINCT shop FROM orders' -c 'ANALYZE shops'
	assert_estimated "$with shops s $rest"
	assert_estimated "$with (SELECT shop FROM orders GROUP BY shop) s $rest"
	assert_estimated "$with generate_series(0, 6) s(shop) $rest"
	assert_equal "$(source_of "$with shops s $rest" 'c o s')" 'synopsis, and postgres for 1 of the tables'
}

@test "outer joins under a constant or a filter on their NULLs, and an OR whose arms have filters" {
	local either="FROM customers c, orders o WHERE (c.tier = 'gold' AND c.id = o.customer_id) OR (c.secret = 5 AND c.id = o.id)"
	sql -c 'ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customers'
	learn "$either"
	assert_within 1.3 "$(planned_rows 'FROM customers c LEFT JOIN orders o ON o.customer_id = c.id WHERE c.id = 4000')" 300
	assert_estimated "FROM customers c LEFT JOIN orders o ON o.customer_id = c.id WHERE coalesce(o.amount, -1) = -1"
	assert_estimated "$either" 3
}

@test "an UPDATE that joins and follows a cursor still runs" {
	sql -o /dev/null -c 'CREATE TABLE few AS SELECT id, 0 AS n FROM customers WHERE id <= 50' -c "SELECT flowloss.analyze('few')" \
		-c BEGIN -c 'DECLARE c CURSOR FOR SELECT * FROM few FOR UPDATE' -c 'FETCH c' \
		-c 'UPDATE few SET n = 1 FROM customers WHERE CURRENT OF c' -c COMMIT
	assert_equal "$(sql -c 'SELECT sum(n) FROM few')" 1
}
