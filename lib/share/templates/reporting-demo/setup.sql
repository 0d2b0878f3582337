-- What the templates of this folder need beyond the synthetic demo database: a partitioned copy of
-- cast_info, a view over a join, and a materialized view. Run it once, after ceb-db load demo:
-- psql -f setup.sql
\set ON_ERROR_STOP on

CREATE TABLE credits (LIKE cast_info) PARTITION BY LIST (role_id);
CREATE TABLE credits_actors PARTITION OF credits FOR VALUES IN (1);
CREATE TABLE credits_actresses PARTITION OF credits FOR VALUES IN (2);
CREATE TABLE credits_makers PARTITION OF credits FOR VALUES IN (3, 4, 8);
CREATE TABLE credits_crew PARTITION OF credits DEFAULT;
INSERT INTO credits SELECT * FROM cast_info;
CREATE INDEX ON credits (movie_id);
CREATE INDEX ON credits (person_id);
VACUUM ANALYZE credits;

CREATE VIEW releases AS
SELECT t.id AS movie_id, t.production_year, t.kind_id, cn.id AS company_id, cn.name AS company,
	cn.country_code, mc.company_type_id
FROM title AS t
	JOIN movie_companies AS mc ON mc.movie_id = t.id
	JOIN company_name AS cn ON cn.id = mc.company_id;

CREATE MATERIALIZED VIEW movie_votes AS
SELECT movie_id, info::int AS votes FROM movie_info_idx WHERE info_type_id = 100;
CREATE UNIQUE INDEX ON movie_votes (movie_id);
VACUUM ANALYZE movie_votes;
