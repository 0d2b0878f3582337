# With the extension on, random queries give what they give without it. For a long run:
#	SQLSMITH_QUERIES=100000 RANDOM_QUERIES=5000 make test TESTS=tests/extension-differential.bats
load helpers
load random-joins

setup_file() {
	export PGDATABASE=differential
	createdb
	load_random_joins "${RANDOM_QUERIES:-200}"
}

# same_rows [OPTIONS]: under these options of the server.
same_rows() {
	write_queries >queries.sql
	PGOPTIONS="-c flowloss.enable=off" psql -qXAt -v ON_ERROR_STOP=1 -f queries.sql >stock
	PGOPTIONS=${1:-} psql -qXAt -v ON_ERROR_STOP=1 -f queries.sql >ours 2>&1
	diff stock ours
}

@test "the extension changes many plans, and off gives exactly those of a server without it" {
	write_queries EXPLAIN >plans.sql
	PGOPTIONS='-c session_preload_libraries=' psql -qXAt -f plans.sql >stock
	PGOPTIONS='-c flowloss.enable=off' psql -qXAt -f plans.sql | cmp - stock
	psql -qXAt -v ON_ERROR_STOP=1 -f plans.sql >ours
	(($(diff <(grep -Eo '^query.*|Join|Loop| on \w+' stock) <(grep -Eo '^query.*|Join|Loop| on \w+' ours) | grep -c '^[0-9]') > 40))
}

@test "random joins give the same rows with the extension on and off" {
	same_rows
}

@test "they do under the genetic search, with partitionwise joins, and past the collapse limits" {
	same_rows '-c geqo_threshold=3 -c enable_partitionwise_join=on -c enable_partitionwise_aggregate=on'
	same_rows '-c join_collapse_limit=2 -c from_collapse_limit=2'
}

@test "they do in parallel plans" {
	same_rows '-c parallel_setup_cost=0 -c parallel_tuple_cost=0 -c min_parallel_table_scan_size=0
		-c min_parallel_index_scan_size=0 -c max_parallel_workers=0'
}

@test "sqlsmith's queries give no crash, and no error that the stock planner does not give" {
	local count=${SQLSMITH_QUERIES:-300}
	# sqlsmith calls any function that it finds, so its queries run as an ordinary role.
	# Costly rows make the extension look at the filters of even the smallest table.
	psql -qX -c 'CREATE ROLE smith LOGIN' -c 'GRANT ALL ON SCHEMA drawn TO smith' \
		-c 'GRANT ALL ON ALL TABLES IN SCHEMA public TO smith' -c 'ALTER ROLE smith SET cpu_tuple_cost = 5'
	export PGUSER=smith
	sqlsmith --target="dbname=$PGDATABASE" --dry-run --exclude-catalog --seed="${SQLSMITH_SEED:-1}" \
		--max-queries="$count" 2>log | awk '{ gsub(/\\/, "&&"); printf "%s%s", $0, /;$/ ? "\n" : " " }' >statements
	psql -qX -c 'CREATE TABLE drawn.smith (n serial, sql text)' -c '\copy drawn.smith (sql) FROM statements'
	psql -qXAt -f "$FIXTURES/sqlsmith.sql" >verdicts 2>errors
	# A time-out can also strike between two attempts.
	sed -n 's/.*ERROR: .*statement timeout/timed out/p; t; s/.*ERROR: /FAULT/p' errors >>verdicts
	cut -d '|' -f 1 verdicts | sort | uniq -c | sed 's/^/# /' >&3
	grep FAULT verdicts | head -n 5 | while read -r fault; do
		printf '%s\n' "$fault" "$(sed -n "${fault##*|}p" statements)"
	done
	refute grep -q FAULT verdicts
	(($(wc -l <verdicts) >= count))
	(($(grep -Ec '^(same|other)' verdicts) > count / 10))
}
