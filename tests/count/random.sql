-- Small random tables with keys of many types, and random_query() over them. Seed with setseed().
CREATE DOMAIN small AS int;
CREATE DOMAIN smaller AS small;
CREATE TYPE mood AS ENUM ('low', 'high');

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))];

-- Few distinct values, so that rows repeat and joins match; a sixth are NULL.
CREATE FUNCTION value(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN CASE WHEN random() > 1 / 6.0 THEN pick(VARIADIC choices) END;

CREATE FUNCTION random_rows(size int) RETURNS TABLE (
  i2 smallint, i4 int, i8 bigint, dom smaller, num numeric, f4 real, f8 float8, txt text,
  vc varchar(5), c3 char(3), c5 char(5), day date, stamp timestamp, id uuid, flag bool, mood mood)
LANGUAGE sql AS $$
  SELECT value('1', '2', '-1')::smallint,
    value('1', '2', '-1', '2147483647')::int,
    value('1', '2', '-1', '2147483647', '4294967295', '4294967297')::bigint,
    value('0', '1', '2')::smaller,
    value('1', '1.00', '2.0', '-1.0', '1.5', '1.50', '4294967297.0', 'NaN')::numeric,
    value('0', '-0', '1', '0.1', 'NaN')::real,
    value('0', '-0', '1', '0.1', 'NaN')::float8,
    value('a', 'a ', 'A', '', 'é'),
    value('a', 'a ', 'A', '', 'é')::varchar(5),
    value('a', 'A', '', 'é')::char(3),
    value('a', 'a  ', '', 'é')::char(5),
    value('1999-12-31', '2000-01-01', '2000-01-02', 'infinity')::date,
    value('1999-12-31', '2000-01-01', '2000-01-01 12:00', 'infinity')::timestamp,
    md5(value('a', 'b', 'c'))::uuid,
    value('t', 'f')::bool,
    value('low', 'high')::mood
  FROM generate_series(1, size)
$$;

CREATE TABLE few AS SELECT * FROM random_rows(5);
CREATE TABLE "Some Rows" AS SELECT * FROM random_rows(12);
CREATE TABLE doubled AS SELECT r.* FROM random_rows(7) r, generate_series(1, 2);
CREATE TABLE nothing (LIKE few);
CREATE TABLE parted (LIKE few) PARTITION BY LIST (i2);
CREATE TABLE parted_one PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE parted_rest PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM random_rows(14);
CREATE VIEW seen AS SELECT * FROM few UNION ALL SELECT * FROM doubled WHERE flag;
ANALYZE;

-- A comparison of two columns that PostgreSQL can compare, of one type or of two.
CREATE FUNCTION random_comparison(a text, b text, operator text) RETURNS text LANGUAGE sql AS $$
  SELECT format('%s.%s %s %s.%s', a, pick(VARIADIC family), operator, b, pick(VARIADIC family))
  FROM (SELECT string_to_array(pick('i2 i4', 'i2 i4', 'i2 i4 i8 dom', 'i4 i8 num', 'num', 'f4 f8',
    'i4 f8', 'txt vc', 'c3 c5', 'txt vc c3', 'day', 'day stamp', 'id', 'flag', 'mood'), ' ')
    AS family OFFSET 0) chosen
$$;

CREATE FUNCTION random_join(a text, b text, other text) RETURNS text LANGUAGE sql
RETURN CASE floor(random() * 20)
  WHEN 0 THEN random_comparison(a, b, '!=')
  WHEN 1 THEN random_comparison(a, b, '<>')
  WHEN 2 THEN random_comparison(a, b, pick('<', '>='))
  WHEN 3 THEN format('(%s OR %s)', random_comparison(a, b, '='), random_comparison(a, b, '='))
  WHEN 4 THEN format('(%s OR %s)', random_comparison(a, b, '='),
    random_comparison(a, other, pick('=', '<>', '<')))
  WHEN 5 THEN format('NOT (%s %s %s)', random_comparison(a, b, pick('=', '<>', '<')),
    pick('AND', 'OR'), pick(random_comparison(a, b, '='), a || '.i2 > 1'))
  WHEN 6 THEN format('(%s AND %s.flag OR %s.txt IS NULL)', random_comparison(a, b, '='), a, b)
  WHEN 7 THEN format(pick('%s.i4 IS NOT DISTINCT FROM %s.i2', '%s.num::text = %s.num::text',
    '%s.i2 + 1 = %s.dom', 'lower(%s.txt) = %s.vc', '%s.f8::text <> %s.f4::text',
    'coalesce(%s.i2, 1) <= %s.i4'), a, b)
  WHEN 8 THEN format('%s AND %s', random_comparison(a, b, '='), random_comparison(a, b, '='))
  WHEN 9 THEN format('%1$s.i2 = %2$s.i4 AND %1$s.i8 = %2$s.i4', a, b)
  ELSE random_comparison(a, b, '=') END;

-- A random tree of two to five tables, with more edges that close cycles.
CREATE FUNCTION random_query() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  size int := 2 + floor(random() * 4);
  tables text[];
  predicates text[];
BEGIN
  FOR n IN 1..size LOOP
    tables := tables || format('%I t%s', CASE WHEN random() < 0.03 THEN 'nothing'
      ELSE pick('few', 'Some Rows', 'Some Rows', 'doubled', 'doubled', 'parted', 'seen') END, n);
    IF random() < 0.25 THEN
      predicates := predicates || format(pick('t%s.i4 > 0', 't%s.txt <> ''A''', 't%s.i2 = 1'), n);
    END IF;
    CONTINUE WHEN n = 1;
    predicates := predicates ||
      random_join('t' || n, 't' || 1 + floor(random() * (n - 1)), 't' || n - 1);
    -- A predicate on three tables connects nothing.
    IF predicates[cardinality(predicates)] ~ ' OR ' OR random() < 0.3 THEN
      predicates := predicates ||
        random_comparison('t' || n, 't' || 1 + floor(random() * (n - 1)), pick('=', '=', '<>'));
    END IF;
  END LOOP;
  RETURN format('SELECT count(*) FROM %s WHERE %s;', array_to_string(tables, ', '),
    array_to_string(predicates, ' AND '));
END
$$;
