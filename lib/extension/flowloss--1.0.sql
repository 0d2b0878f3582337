-- The SQL objects of flowloss-extension(7).
\echo Use "CREATE EXTENSION flowloss" to load this file. \quit

GRANT USAGE ON SCHEMA flowloss TO PUBLIC;

CREATE FUNCTION flowloss.announce_change() RETURNS trigger
	LANGUAGE c AS 'MODULE_PATHNAME', 'fl_announce_change';
REVOKE ALL ON FUNCTION flowloss.announce_change() FROM PUBLIC;

-- The synopses. Row security without a policy keeps out pg_read_all_data and pg_write_all_data.
-- They name tables by OID, so pg_dump leaves them out.
CREATE TABLE flowloss.synopsis (
	owner bigint NOT NULL,
	part smallint NOT NULL,
	chunk integer NOT NULL,
	data bytea NOT NULL
) USING heap;
CREATE INDEX synopsis_index ON flowloss.synopsis (owner, part, chunk);
CREATE TRIGGER announce_change AFTER INSERT OR UPDATE OR DELETE ON flowloss.synopsis
	FOR EACH STATEMENT EXECUTE FUNCTION flowloss.announce_change();
ALTER TABLE flowloss.synopsis ALTER data SET STORAGE PLAIN, ALTER data SET STATISTICS 0,
	ENABLE ROW LEVEL SECURITY, REPLICA IDENTITY NOTHING, ENABLE ALWAYS TRIGGER announce_change;
-- A new subscription copies every table. The function returns NULL, which discards the row.
CREATE TRIGGER discard_replicated BEFORE INSERT ON flowloss.synopsis
	FOR EACH ROW EXECUTE FUNCTION flowloss.announce_change();
ALTER TABLE flowloss.synopsis ENABLE REPLICA TRIGGER discard_replicated;

CREATE FUNCTION flowloss.on_drop() RETURNS event_trigger
	LANGUAGE c AS 'MODULE_PATHNAME', 'fl_on_drop';
CREATE EVENT TRIGGER flowloss_on_drop ON sql_drop EXECUTE FUNCTION flowloss.on_drop();
ALTER EVENT TRIGGER flowloss_on_drop ENABLE ALWAYS;

CREATE FUNCTION flowloss.analyze() RETURNS integer
	LANGUAGE c AS 'MODULE_PATHNAME', 'fl_analyze';
CREATE FUNCTION flowloss.analyze(VARIADIC tables regclass[]) RETURNS integer
	LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'fl_analyze';

CREATE FUNCTION flowloss.read_status(
	OUT table_name regclass, OUT keys text[], OUT sampled_rows integer, OUT bytes bigint,
	OUT built timestamptz, OUT changed float8, OUT in_use boolean, OUT note text
) RETURNS SETOF record LANGUAGE c AS 'MODULE_PATHNAME', 'fl_status';
CREATE VIEW flowloss.status AS SELECT * FROM flowloss.read_status();
GRANT SELECT ON flowloss.status TO PUBLIC;

CREATE FUNCTION flowloss.estimates(
	sql text,
	OUT block integer, OUT subplan text, OUT postgres float8, OUT estimate float8, OUT source text
) RETURNS SETOF record LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'fl_estimates';
CREATE FUNCTION flowloss.estimates(
	sql text, subplans text[],
	OUT block integer, OUT subplan text, OUT postgres float8, OUT estimate float8, OUT source text
) RETURNS SETOF record LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'fl_estimates';
CREATE FUNCTION flowloss.features(sql text, subplans text[], OUT subplan text, OUT features real[])
	RETURNS SETOF record LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'fl_features';

CREATE TABLE flowloss.exceptions (
	query_id bigint PRIMARY KEY,
	note text
) USING heap;
SELECT pg_catalog.pg_extension_config_dump('flowloss.exceptions', '');
CREATE TRIGGER announce_change AFTER INSERT OR UPDATE OR DELETE ON flowloss.exceptions
	FOR EACH STATEMENT EXECUTE FUNCTION flowloss.announce_change();
ALTER TABLE flowloss.exceptions ENABLE ALWAYS TRIGGER announce_change;

CREATE FUNCTION flowloss.query_id(sql text, parameter_types regtype[] DEFAULT '{}') RETURNS bigint
	LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'fl_query_id';

-- The planner model: one row, or none.
CREATE TABLE flowloss.model (model bytea NOT NULL);
CREATE UNIQUE INDEX model_has_one_row ON flowloss.model ((true));
SELECT pg_catalog.pg_extension_config_dump('flowloss.model', '');

CREATE FUNCTION flowloss.model_trigger() RETURNS trigger
	LANGUAGE c AS 'MODULE_PATHNAME', 'fl_model_trigger';
REVOKE ALL ON FUNCTION flowloss.model_trigger() FROM PUBLIC;
CREATE TRIGGER check_model AFTER INSERT OR UPDATE ON flowloss.model
	FOR EACH ROW EXECUTE FUNCTION flowloss.model_trigger();
CREATE TRIGGER announce_model AFTER INSERT OR UPDATE OR DELETE ON flowloss.model
	FOR EACH STATEMENT EXECUTE FUNCTION flowloss.model_trigger();
ALTER TABLE flowloss.model ENABLE ALWAYS TRIGGER check_model, ENABLE ALWAYS TRIGGER announce_model;

-- The lock makes two loads take turns. It does not keep the planner from reading.
CREATE FUNCTION flowloss.load_model(model bytea) RETURNS void LANGUAGE sql AS $$
	LOCK TABLE flowloss.model IN SHARE ROW EXCLUSIVE MODE;
	DELETE FROM flowloss.model;
	INSERT INTO flowloss.model SELECT $1 WHERE $1 IS NOT NULL;
$$;

-- A database's owner must be able to dump it.
GRANT SELECT ON flowloss.exceptions, flowloss.model TO PUBLIC;

COMMENT ON FUNCTION flowloss.analyze() IS 'builds a synopsis for each table with a join key';
COMMENT ON FUNCTION flowloss.analyze(regclass[]) IS 'builds synopses for these tables';
COMMENT ON FUNCTION flowloss.estimates(text) IS 'both estimates of each sub-plan of a statement';
COMMENT ON FUNCTION flowloss.query_id(text, regtype[]) IS 'the id of a statement, for exceptions';
COMMENT ON FUNCTION flowloss.load_model(bytea) IS 'installs a planner model; NULL removes it';
COMMENT ON VIEW flowloss.status IS 'each synopsis, and whether it is in use';
COMMENT ON TABLE flowloss.exceptions IS 'statements that are left to the stock planner';
COMMENT ON TABLE flowloss.synopsis IS 'the stored synopses: see flowloss-extension(7)';

CREATE FUNCTION flowloss.check_preload() RETURNS void
	LANGUAGE c AS 'MODULE_PATHNAME', 'fl_check_preload';
SELECT flowloss.check_preload();
DROP FUNCTION flowloss.check_preload();
