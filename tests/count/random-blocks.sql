-- random_statement(): random mixes of join kinds and subqueries, on the tables of random.sql.
CREATE SEQUENCE aliases;

CREATE FUNCTION random_table() RETURNS text LANGUAGE sql
RETURN quote_ident(CASE WHEN random() < 0.06 THEN 'nothing'
  ELSE pick('few', 'few', 'Some Rows', 'doubled', 'parted', 'seen') END);

CREATE FUNCTION random_equality(a text, b text) RETURNS text LANGUAGE sql
RETURN format(pick('%s.i2 = %s.i2', '%s.i2 = %s.i2', '%s.i2 = %s.i4', '%s.i4 = %s.i8',
  '%s.i4 = %s.i4', '%s.txt = %s.vc', '%s.vc = %s.vc', '%s.num = %s.num'), a, b);

CREATE FUNCTION random_filter(a text) RETURNS text LANGUAGE sql
RETURN format(pick('%s.i4 > 0', '%s.i2 = 1', '%s.i2 IS NULL', '%s.i4 IS NULL',
  '%s.txt IN (''a'', ''é'')', 'coalesce(%s.i2, 2) = 2', '%s.flag IS NOT FALSE'), a);

-- With `plain`, only equalities and tests of one table, which must be counted in memory.
CREATE FUNCTION random_condition(a text, b text, plain bool) RETURNS text LANGUAGE sql
RETURN CASE floor(random() * CASE WHEN plain THEN 10 ELSE 16 END)
  WHEN 0 THEN random_equality(a, b) || ' AND ' || random_equality(a, b)
  WHEN 1 THEN random_equality(a, b) || ' AND ' || random_filter(a)
  WHEN 2 THEN random_equality(a, b) || ' AND ' || random_filter(b)
  WHEN 10 THEN random_join(a, b, b)
  WHEN 11 THEN format('(%s OR %s)', random_equality(a, b), random_filter(a))
  WHEN 12 THEN format('%s AND %s.i8 < %s.i8', random_equality(a, b), a, b)
  WHEN 13 THEN format('coalesce(%s.i2, 1) = %s.i4', a, b)
  WHEN 14 THEN pick('true', 'false', random_filter(a), random_filter(b))
  ELSE random_equality(a, b) END;

CREATE TYPE from_item AS (sql text, aliases text[]);

CREATE FUNCTION random_sublink(aliases text[], size int, plain bool) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  item from_item := random_from(size, plain);
  a text := pick(VARIADIC aliases);
  b text := pick(VARIADIC item.aliases);
  matches text := format('EXISTS (SELECT FROM %s WHERE %s)', item.sql,
    random_condition(a, b, plain));
BEGIN
  RETURN CASE floor(random() * CASE WHEN plain THEN 6 ELSE 11 END)
    WHEN 0 THEN 'NOT ' || matches
    WHEN 1 THEN 'NOT ' || matches
    WHEN 2 THEN format('%s.i2 IN (SELECT %s.i4 FROM %s)', a, b, item.sql)
    WHEN 3 THEN format('(%s.i2, %s.i4) IN (SELECT %3$s.i2, %3$s.i4 FROM %4$s)', a,
      pick(VARIADIC aliases), b, item.sql)
    WHEN 6 THEN format('%s.i2 NOT IN (SELECT %2$s.i4 FROM %3$s WHERE %2$s.i4 > 1)', a, b, item.sql)
    WHEN 7 THEN format('(%s OR %s)', matches, random_filter(a))
    WHEN 8 THEN format('%s.i2 = (SELECT min(%s.i2) FROM %s)', a, b, item.sql)
    WHEN 9 THEN format('%s.i2 <= (SELECT count(*) FROM %s WHERE %s)', a, item.sql,
      random_equality(pick(VARIADIC aliases), b))
    ELSE matches END;
END
$$;

CREATE FUNCTION random_leaf(plain bool) RETURNS from_item LANGUAGE plpgsql AS $$
DECLARE
  alias text := 't' || nextval('aliases');
  source text := CASE floor(random() * CASE WHEN plain THEN 12 ELSE 14 END)
    WHEN 0 THEN format('(SELECT * FROM %s AS x WHERE %s)', random_table(), random_filter('x'))
    WHEN 1 THEN format('(SELECT DISTINCT * FROM %s)', random_table())
    WHEN 2 THEN format('(SELECT * FROM %s AS y WHERE %s)', random_table(),
      random_sublink('{y}', 1, plain))
    WHEN 3 THEN 'shared'
    -- An outer join turns these constants into NULL.
    WHEN 12 THEN format('(SELECT 1 AS i2, coalesce(i4, 2) AS i4, i8, dom, num, f4, f8, txt, vc, c3,
      c5, day, stamp, id, flag, mood FROM %s)', random_table())
    ELSE random_table() END;
BEGIN
  RETURN (source || ' AS ' || alias, ARRAY[alias]);
END
$$;

CREATE FUNCTION random_from(size int, plain bool) RETURNS from_item LANGUAGE plpgsql AS $$
DECLARE
  left_size int := CASE WHEN random() < 0.5 THEN size - 1 ELSE 1 + floor(random() * (size - 1)) END;
  kind text := pick('INNER', 'INNER', 'LEFT', 'LEFT', 'LEFT', 'RIGHT', 'FULL');
  l from_item;
  r from_item;
BEGIN
  IF size = 1 THEN
    RETURN random_leaf(plain);
  END IF;
  l := random_from(left_size, plain);
  r := random_from(size - left_size, plain);
  -- PostgreSQL can run a full join only on an equality.
  RETURN (format('(%s %s JOIN %s ON %s)', l.sql, kind, r.sql,
      random_condition(pick(VARIADIC l.aliases), pick(VARIADIC r.aliases), plain OR kind = 'FULL')),
    l.aliases || r.aliases);
END
$$;

CREATE FUNCTION random_statement(plain bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  item from_item := random_from(1 + floor(random() * 5)::int, plain);
  conditions text[] := '{true}';
BEGIN
  FOR n IN 1..2 LOOP
    IF random() < 0.3 THEN
      conditions := conditions || random_filter(pick(VARIADIC item.aliases));
    END IF;
    IF random() < 0.35 THEN
      conditions := conditions || random_sublink(item.aliases, 1 + (random() < 0.3)::int, plain);
    END IF;
  END LOOP;
  -- The second count only makes the joins deliver a column.
  RETURN format('WITH shared AS (SELECT * FROM doubled WHERE i8 > 0) '
    'SELECT count(*) + 0 * count(%s.i4) FROM %s WHERE %s;',
    pick(VARIADIC item.aliases), item.sql, array_to_string(conditions, ' AND '));
END
$$;
