-- A few customers place most orders, which the stock planner cannot know. The tables are small enough
-- to be sampled whole, so each estimate must equal the count beside it.
\set VERBOSITY terse
CREATE EXTENSION flowloss;
SET client_min_messages = warning;
SET flowloss.time_limit = '1min';
CREATE TABLE customers AS SELECT id, id <= 2 AS gold FROM generate_series(1, 100) AS id;
CREATE TABLE orders AS SELECT id, CASE WHEN id <= 900 THEN 1 + id % 2 ELSE id % 50 + 1 END AS customer_id
FROM generate_series(1, 1000) AS id;
ALTER TABLE customers ADD PRIMARY KEY (id);
ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customers;
ANALYZE customers, orders;

SELECT flowloss.analyze();
SELECT table_name, keys, sampled_rows, changed, in_use FROM flowloss.status ORDER BY table_name::text;

CREATE FUNCTION compare(tables text, OUT counted bigint, OUT estimated float8) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE 'SELECT count(*) FROM ' || tables INTO counted;
	SELECT round(estimate) INTO estimated FROM flowloss.estimates('SELECT FROM ' || tables) WHERE subplan = 'c o';
END$$;
SELECT * FROM compare('customers c JOIN orders o ON o.customer_id = c.id WHERE c.gold');
SELECT * FROM compare('customers c LEFT JOIN orders o ON o.customer_id = c.id');
SELECT * FROM compare('customers c WHERE EXISTS (SELECT FROM orders o WHERE o.customer_id = c.id)');
SELECT * FROM compare('customers c WHERE c.id > 10 AND NOT EXISTS (SELECT FROM orders o WHERE o.customer_id = c.id)');

-- A synopsis goes with its table.
TRUNCATE orders;
SELECT table_name, in_use, note FROM flowloss.status ORDER BY table_name::text;
DROP TABLE orders, customers;
SELECT count(*) FROM flowloss.status;
DROP EXTENSION flowloss;
