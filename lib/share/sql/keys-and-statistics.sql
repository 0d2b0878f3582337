-- Primary keys and statistics for the tables that the psql variable "tables" lists.
SELECT format('ALTER TABLE %I ADD PRIMARY KEY (id)', name)
FROM unnest(string_to_array(:'tables', ' ')) AS name \gexec

-- ANALYZE draws a sample that cannot be seeded, of 300 rows for each unit of a table's largest
-- statistics target. Raising the target of id alone makes it read every row, so that two loads give
-- the same estimates, while the other columns keep the usual number of buckets. The target stops at
-- 10000, so a larger table is sampled as usual.
SELECT format('ALTER TABLE %I ALTER id SET STATISTICS %s', relname, ceil(reltuples / 300) + 1)
FROM pg_class
WHERE oid = ANY (string_to_array(:'tables', ' ')::regclass[]) AND reltuples BETWEEN 30000 AND 2999700
\gexec

SELECT 'ANALYZE ' || replace(:'tables', ' ', ', ') \gexec
