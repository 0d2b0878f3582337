-- The SQL objects of flowloss-extension(7).
\echo Use "CREATE EXTENSION flowloss" to load this file. \quit

GRANT USAGE ON SCHEMA flowloss TO PUBLIC;

CREATE TABLE flowloss.exceptions (
	query_id bigint PRIMARY KEY,
	note text
);
