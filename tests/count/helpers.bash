# What the tests of ceb-label and wanderjoin share.
# shellcheck shell=bash

sql() {
	psql -qXAt -v ON_ERROR_STOP=1 "$@"
}

# new_database NAME: makes it, and uses it from here on.
new_database() {
	createdb -T template0 "$1" && export PGDATABASE=$1
}

# graph SQL: the query as a record with its sub-plans.
graph() {
	plangraph <<<"$1"
}

# random_queries SEED COUNT: fills a new database and writes queries.sql for it.
random_queries() {
	new_database "random_${BATS_SUITE_TEST_NUMBER}_$1"
	sql -c "SELECT setseed($1 / 1000.0)" -f "$BATS_TEST_DIRNAME/count/random.sql" >/dev/null
	sql -c "DO \$\$ BEGIN PERFORM setseed($1 / 1000.0); END \$\$" \
		-c "SELECT random_query() FROM generate_series(1, $2)" >queries.sql
}

# server_counts FILE: every sub-plan's COUNT(*), one a line, by SQL that only jq and psql touch.
server_counts() {
	jq -r '. as $query | .subplans[] | split(" ") as $in
		| [$query.tables[] | select([.alias] - $in == [])] as $tables
		| [$tables[].filters[], ($query.joins[] | select(.aliases - $in == []) | .sql), "true"]
		| "SELECT count(*) FROM \($tables | map("\"\(.table)\" \(.alias)") | join(", "))"
			+ " WHERE (\(join(") AND (")));"' "$1" | PGOPTIONS='-c jit=off' sql
}

# sessions PROGRAM CONDITION: how many of its sessions in this database meet the condition.
sessions() {
	sql -c "SELECT count(*) FROM pg_stat_activity
		WHERE datname = current_database() AND application_name = '$1' AND $2"
}

is_sleeping() {
	(($(sessions "$1" "wait_event = 'PgSleep'") > 0))
}

is_gone() {
	(($(sessions "$1" true) == 0))
}
