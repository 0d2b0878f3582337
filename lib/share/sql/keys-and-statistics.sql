-- Primary keys and statistics for the tables that the psql variable "tables" lists.
SELECT format('ALTER TABLE %I ADD PRIMARY KEY (id)', name)
FROM unnest(string_to_array(:'tables', ' ')) AS name \gexec

-- ANALYZE draws a sample that cannot be seeded, of 300 rows for each unit of a table's largest
-- statistics target. Raising the target of id alone makes it read every row, so that two loads give
-- the same estimates, while the other columns keep the usual number of buckets. The target stops at
-- 10000, so a larger table is sampled as usual.
-- The rows are counted, since from version 18 building an index does not always set reltuples.
SELECT string_agg(format('SELECT %L, count(*) FROM %1$I', name), ' UNION ALL ') AS sizes
FROM unnest(string_to_array(:'tables', ' ')) AS name \gset
SELECT format('ALTER TABLE %I ALTER id SET STATISTICS %s', name, ceil(size / 300.0) + 1)
FROM (:sizes) AS sizes (name, size)
WHERE size BETWEEN 30000 AND 2999700 \gexec

SELECT 'ANALYZE ' || replace(:'tables', ' ', ', ') \gexec
