-- Fills an empty database with random synthetic tables, and prints records of random queries on
-- them. Takes the psql variables seed (1 or more), templates and queries (for each template).
--
-- Each seed gives another schema of five to nine tables, from 20 to 60,000 rows. A row's place in
-- its table is its hidden cause: to a degree that is drawn for each column, it decides the row's
-- values and the rows that it refers to. References are skewed toward a table's first rows. So
-- filters are correlated with each other, across joins, and with the number of rows that join.
\set ON_ERROR_STOP on
SET client_min_messages = warning;
SET max_parallel_workers_per_gather = 0;
SET jit = off;
SELECT setseed(1.0 / :seed) \gset

CREATE TEMP TABLE tables (number int, rows int);
CREATE TEMP TABLE keys (child int, name text, parent int);

CREATE FUNCTION pg_temp.between(low float8, high float8) RETURNS float8
	RETURN low * (high / low) ^ random();

-- SQL for a number from 0 to count - 1, which for a share of the rows follows from their place.
CREATE FUNCTION pg_temp.draw(count int, most_skew float8) RETURNS text
	RETURN format('floor(%s * (CASE WHEN random() < %s THEN %s ELSE random() END) ^ %s)::int',
		count, CASE WHEN random() < 0.3 THEN 0 ELSE random() END,
		CASE WHEN random() < 0.5 THEN 'place' ELSE '0.999 * (1 - place)' END,
		pg_temp.between(1, most_skew));

CREATE PROCEDURE pg_temp.make_table(this int, rows int) LANGUAGE plpgsql AS $$
DECLARE
	columns text := 'id';
	parent record;
BEGIN
	FOR i IN 1..4 LOOP
		columns := format('%s, %s AS c%s', columns,
			pg_temp.draw(pg_temp.between(3, 3 * 6 ^ i)::int, 4), i);
	END LOOP;
	FOR parent IN SELECT * FROM tables ORDER BY random() LIMIT 1 + floor(random() * 2.7) LOOP
		columns := format('%s, CASE WHEN random() > %s THEN %s END AS k%s', columns,
			greatest(random() - 0.8, 0), pg_temp.draw(parent.rows, 3), parent.number);
		INSERT INTO keys VALUES (this, 'k' || parent.number, parent.number);
	END LOOP;
	EXECUTE format('CREATE TABLE t%s AS SELECT %s FROM generate_series(0, %s - 1) id,
		LATERAL (SELECT id::float8 / %3$s AS place) p', this, columns, rows);
	EXECUTE format('ALTER TABLE t%s ADD PRIMARY KEY (id)', this);
	INSERT INTO tables VALUES (this, rows);
END $$;

-- Later tables are larger on the whole, and refer to earlier ones.
DO $$
DECLARE
	count int := 5 + floor(random() * 5);
BEGIN
	FOR this IN 1..count LOOP
		CALL pg_temp.make_table(this, pg_temp.between(20 * 300 ^ ((this - 1.0) / count), 60000)::int);
	END LOOP;
END $$;
SELECT format('CREATE INDEX ON t%s (%s)', child, name) FROM keys WHERE random() < 0.8 \gexec
SELECT format('ALTER TABLE t%s ADD FOREIGN KEY (%s) REFERENCES t%s', child, name, parent) FROM keys \gexec
VACUUM ANALYZE;

-- A template is a random walk along the keys, in either direction.
CREATE FUNCTION pg_temp.walk(length int, OUT visited int[], OUT joins text[]) LANGUAGE plpgsql AS $$
DECLARE
	step record;
BEGIN
	visited := ARRAY(SELECT number FROM tables ORDER BY random() LIMIT 1);
	FOR added IN 2..length LOOP
		SELECT * INTO step FROM unnest(visited) WITH ORDINALITY AS seen (here, alias)
		JOIN (SELECT child, name, parent, 'id' FROM keys UNION ALL SELECT parent, 'id', child, name FROM keys)
			AS links (here, here_key, there, there_key) USING (here)
		ORDER BY (SELECT count(*) FROM unnest(visited) v WHERE v = there) + 1.5 * random() LIMIT 1;
		visited := visited || step.there;
		joins := joins || format('a%s.%s = a%s.%s', step.alias, step.here_key, added, step.there_key);
	END LOOP;
END $$;

-- A filter that a random row of the table passes.
CREATE FUNCTION pg_temp.filter(this int, alias int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	name text := format('a%s.c%s', alias, 1 + floor(random() * 4));
	kind float8 := random();
	found int[];
BEGIN
	EXECUTE format('SELECT array_agg(%s ORDER BY %1$s) FROM t%s a%s WHERE id = ANY ($1)', name, this, alias)
	INTO found
	USING ARRAY(SELECT floor(random() * rows)::int FROM tables, generate_series(1, 2) WHERE number = this);
	RETURN CASE
		WHEN kind < 0.2 THEN format('%s = %s', name, found[1])
		WHEN kind < 0.4 THEN format('%s IN (%s)', name, array_to_string(found, ', '))
		WHEN kind < 0.6 THEN format('%s BETWEEN %s AND %s', name, found[1], found[cardinality(found)])
		WHEN kind < 0.8 THEN format('%s >= %s', name, found[1])
		ELSE format('%s <= %s', name, found[cardinality(found)]) END;
END $$;

-- The term that adds 0 makes the server draw anew for each table of each query.
WITH templates AS MATERIALIZED (
	SELECT template, pg_temp.walk(3 + template % 6) AS walk FROM generate_series(1, :templates) template)
SELECT json_build_object('id', concat_ws('-', 'synthetic', :seed, template, query),
	'template', concat_ws('-', 'synthetic', :seed, template),
	'sql', format('SELECT count(*) FROM %s WHERE %s',
		(SELECT string_agg(format('t%s a%s', this, alias), ', ')
			FROM unnest((walk).visited) WITH ORDINALITY AS v (this, alias)),
		array_to_string((walk).joins || ARRAY(
			SELECT pg_temp.filter(this, alias::int)
			FROM unnest((walk).visited) WITH ORDINALITY AS v (this, alias), generate_series(1, 2) try
			WHERE random() < 0.55 / try ^ 2 + 0 * alias * query), ' AND ')))
FROM templates, generate_series(1, :queries) query;
