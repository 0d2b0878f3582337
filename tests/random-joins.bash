# Sets up the tables and random queries of fixtures/random-joins.sql for tests of the extension.
# shellcheck shell=bash

# load_random_joins COUNT: loads them into the current database, with that many seeded queries in
# drawn.queries. Then builds synopses for the joins of the first hundred, small enough that most
# tables are sampled and most keys share a bin.
load_random_joins() {
	psql -qX -o /dev/null -v ON_ERROR_STOP=1 -v count="$1" -f "$FIXTURES/random-joins.sql" -f - <<-'SQL'
		CREATE EXTENSION flowloss;
		LOAD 'flowloss';
		ALTER DATABASE :"DBNAME" SET session_preload_libraries = flowloss;
		ALTER DATABASE :"DBNAME" SET flowloss.time_limit = '10s';
		ALTER DATABASE :"DBNAME" SET flowloss.sample_rows = 100;
		ALTER DATABASE :"DBNAME" SET flowloss.key_bins = 32;
		SET flowloss.sample_rows = 100;
		SET flowloss.key_bins = 32;
		CREATE SCHEMA drawn;
		CREATE TABLE drawn.queries AS
			SELECT n, (q).sql FROM (SELECT n, random_query() q FROM generate_series(1, :count) n OFFSET 0) s;
		SELECT 'EXPLAIN ' || sql FROM drawn.queries WHERE n <= 100 \gexec
		SELECT flowloss.analyze();
	SQL
}

# write_queries [PREFIX]: prints the drawn queries as a script for psql.
write_queries() {
	psql -qXAt -c "SELECT format(E'\\\\echo query %s\n${1:-} %s;', n, sql) FROM drawn.queries ORDER BY n"
}
