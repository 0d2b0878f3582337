-- What the templates of this folder need beyond STATS's own tables: a partitioned copy of posts,
-- and a view over a join. Run it once, after loading STATS: psql -f setup.sql
\set ON_ERROR_STOP on

CREATE TABLE posts_by_year (LIKE posts) PARTITION BY RANGE (creationdate);
SELECT format('CREATE TABLE posts_%s PARTITION OF posts_by_year FOR VALUES FROM (%L) TO (%L)',
	year, make_date(year, 1, 1), make_date(year + 1, 1, 1))
FROM generate_series(2011, 2014) AS year \gexec
CREATE TABLE posts_earlier PARTITION OF posts_by_year DEFAULT;
INSERT INTO posts_by_year SELECT * FROM posts;
CREATE INDEX ON posts_by_year (id);
CREATE INDEX ON posts_by_year (owneruserid);
CREATE INDEX ON posts_by_year (lasteditoruserid);
VACUUM ANALYZE posts_by_year;

CREATE VIEW authored_posts AS
SELECT p.id AS post_id, p.posttypeid, p.score, p.viewcount, p.creationdate AS posted,
	p.lasteditoruserid AS editor_id, u.id AS author_id, u.reputation
FROM posts AS p JOIN users AS u ON u.id = p.owneruserid;
