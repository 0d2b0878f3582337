# For the tests of ceb-compare and flowloss-try: a small database on which the extension gains, and
# queries whose time and rows depend on flowloss.enable in a known way.
# shellcheck shell=bash disable=SC2034

# Customer 1 has a fifth of the orders and of the visits. PostgreSQL takes it for an average one,
# expects a few rows, and picks a nested loop that reads all of its visits for each of its orders.
create_shop() {
	createdb "$1" && psql -qX -d "$1" -v ON_ERROR_STOP=1 <<-'END'
		CREATE TABLE customer (id int PRIMARY KEY, name text);
		CREATE TABLE orders (id serial, customer int REFERENCES customer, day int);
		CREATE TABLE visit (customer int REFERENCES customer, day int);
		INSERT INTO customer SELECT i, 'c' || i FROM generate_series(1, 4000) i;
		INSERT INTO orders (customer, day) SELECT CASE WHEN i % 5 = 0 THEN 1 ELSE i END, i FROM generate_series(1, 4000) i;
		INSERT INTO visit SELECT CASE WHEN i % 5 = 0 THEN 1 ELSE i END, i FROM generate_series(1, 4000) i;
		CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM visit RETURNING 1';
		CREATE FUNCTION next_order() RETURNS bigint IMMUTABLE LANGUAGE plpgsql
			AS $$BEGIN RETURN nextval('orders_id_seq'); END$$;
		CREATE INDEX ON orders (customer);
		CREATE INDEX ON visit (customer);
		ANALYZE;
	END
}

SKEWED="SELECT count(*) FROM customer c JOIN orders o ON o.customer = c.id JOIN visit v ON v.customer = c.id AND v.day = o.day WHERE c.name = 'c1'"

# sleeps OFF ON: a query that takes so many seconds with the extension off and on.
sleeps() {
	echo "SELECT pg_sleep(CASE current_setting('flowloss.enable') WHEN 'off' THEN $1 ELSE $2 END)"
}

# The schema, the rows, the sequences and the settings.
fingerprint() {
	pg_dump --create | grep -vE '^\\(un)?restrict' | sha256sum
}

# sessions PROGRAM COUNT [CONDITION]: it has that many.
sessions() {
	[[ $(psql -XAtc "SELECT count(*) FROM pg_stat_activity WHERE application_name = '$1' AND ${3:-true}") == "$2" ]]
}
