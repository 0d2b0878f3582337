-- The SQL objects of flowloss-extension(7).
\echo Use "CREATE EXTENSION flowloss" to load this file. \quit

GRANT USAGE ON SCHEMA flowloss TO PUBLIC;

CREATE TABLE flowloss.exceptions (
	query_id bigint PRIMARY KEY,
	note text
);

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
