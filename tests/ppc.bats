load helpers

setup() {
	set -o pipefail
	cd "$BATS_TEST_TMPDIR" || return
}

ppc_jq() {
	jq -L "$FIXTURES" "${@:1:$#-1}" "include \"ppc\"; ${*: -1}"
}

# The labelled demo queries with few enough sub-plans to be planned many times over.
# With an argument, only every Nth.
small_queries() {
	jq -c 'select(.subplans | length < 300)' "$(workload work)" | awk -v n="${1:-1}" 'NR % n == 0'
}

# record SQL: a record of two tables, mc and t.
record() {
	jq -nc --arg sql "$1" '{id: "q", $sql, subplans: ["mc", "t", "mc t"],
		cards: {true: [5000, 2000, 5000], low: [1, 1, 1]}}'
}

pair='FROM title t, movie_companies mc WHERE mc.movie_id = t.id'

# Waits until a ppc is inside pg_sleep, and prints that backend's process id.
sleeping_backend() {
	local pid
	for _ in {1..200}; do
		pid=$(psql -qXAt -c "SELECT pid FROM pg_stat_activity
			WHERE application_name = 'ppc' AND wait_event = 'PgSleep'")
		[[ -z $pid ]] || break
		sleep 0.05
	done
	echo "$pid"
}

assert_stock_costs() {
	ppc --truth postgres --est postgres "$1" | jq .scores.postgres.ppc >ours
	ppc_jq -r stock_explain <"$1" | psql -qXAt | jq '.[0].Plan."Total Cost"' >stock
	paste ours stock | awk 'NF != 2 || $1 > 1.01 * $2 || $1 < 0.99 * $2 { print; bad = 1 }
		END { exit bad || NR < 10 }'
}

assert_random_plans_hold() {
	ppc_jq -c "add_random_estimates($2)" <"$1" | ppc --plans "${@:3}" >scored.jsonl
	ppc_jq -c shown_and_true_rows <scored.jsonl >rows
	assert_json 'length > 500 and all(.[0] == .[1])' rows
}

@test "with PostgreSQL's estimates as the truth, PPC is stock EXPLAIN's cost" {
	small_queries >in.jsonl
	assert_stock_costs in.jsonl
}

@test "PPC is stock EXPLAIN's cost on the real STATS queries" {
	use_database stats
	plangraph "$DATA/stats/queries.sql" | ceb-label >in.jsonl
	assert_stock_costs in.jsonl
}

@test "plans from wild estimates are re-costed with the true rows at every node" {
	small_queries 3 >in.jsonl
	assert_random_plans_hold in.jsonl 6
}

@test "plans from wild estimates hold with materialisation and memoize on" {
	small_queries 4 >in.jsonl
	assert_random_plans_hold in.jsonl 6 --set enable_material=on --set enable_memoize=on
	assert_json '[.. | ."Node Type"? // empty] | contains(["Memoize", "Materialize"])' scored.jsonl
}

@test "plans from wild estimates hold on the real Ergast templates" {
	use_database ergast
	ceb-gen -q -n 2 "$DATA"/ergast/templates/{simple-*,main-[1-4]}.toml | plangraph | ceb-label >in.jsonl
	assert_random_plans_hold in.jsonl 5
}

@test "a plan that costs more than 1e10 is costed as chosen" {
	record "SELECT t.kind_id, count(*) $pair GROUP BY 1 ORDER BY 2" |
		jq -c '.cards.true = [1e12, 1e12, 1e20]' >in.jsonl
	ppc --plans in.jsonl >out.jsonl
	assert_json '.[0].scores | .low.ppc > 1e10 and .low.ppc > .true.ppc' out.jsonl
	ppc --plans --truth low in.jsonl >>out.jsonl
	ppc_jq -es 'map(.scores.low.plan.Plan | shape) | .[0] == .[1]' <out.jsonl
}

@test "a condition that uses no table is kept in the pinned plan" {
	run -0 ppc --plans < <(record "SELECT count(*) $pair AND current_date > '2020-01-01'")
	assert_json '.[0].scores | .low.ppc > .true.ppc and ([.. | ."One-Time Filter"? // empty] | length == 2)'
}

@test "every JOB query plans on the demo database with injected rows" {
	need_data
	plangraph "$DATA/job/queries" | jq -c 'select(.subplans | length < 1000)
		| .cards.true = [.subplans[] | length]' >in.jsonl
	run -0 ppc in.jsonl
	assert_json 'length > 90 and all(.scores.true.ppc > 0)'
}

@test "--sql runs the scored plan and returns the query's own rows, with no truth or server" {
	# The worst of these plans would run for a minute.
	small_queries 4 | ppc_jq -c 'add_random_estimates(1)' | ppc --est r0 |
		jq -c 'select(.scores.r0.ppc < 200000)' >in.jsonl
	(($(wc -l <in.jsonl) >= 8))
	jq -c 'del(.cards.true)' in.jsonl | PGHOST=$PWD ppc --sql --est r0 >script.sql
	psql -qXAt -v ON_ERROR_STOP=1 -f script.sql | sort >injected
	jq -r '.sql + "\n;"' in.jsonl | psql -qXAt | sort >stock
	[[ -s stock ]]
	cmp injected stock

	sed 's/^SELECT/EXPLAIN (FORMAT JSON) SELECT/' script.sql | psql -qXAt |
		ppc_jq -c '.[0].Plan | shape' >scripted
	ppc --plans --est r0 in.jsonl | ppc_jq -c '.scores.r0.plan.Plan | shape' | cmp - scripted
}

@test "--sql keeps an id and a list setting as text" {
	record "SELECT current_setting('search_path') $pair LIMIT 1" | jq -c '.id = "x\nSELECT 1/0;"' |
		ppc --sql --est low --set 'search_path=public, other' >script.sql
	run -0 psql -qXAt -v ON_ERROR_STOP=1 -f script.sql
	assert_output 'public, other'
}

@test "--sql writes the plain query of a record that has no estimate, and nothing that writes" {
	{
		plangraph <<<'SELECT count(*) FROM (SELECT 1 UNION SELECT 2) u;' || true
		record "SELECT 3 $pair LIMIT 1" | jq -c 'del(.cards)'
		jq -nc '{sql: "DELETE FROM title", error: {tool: "plangraph", message: "refused"}}'
	} >in.jsonl
	run -1 --separate-stderr ppc --sql --est low in.jsonl
	assert_regex "${stderr?}" 'written with no estimates.*left out: DELETE is refused'
	run -0 psql -qXAt -v ON_ERROR_STOP=1 <<<"$output"
	assert_output $'2\n3'
}

@test "--sql tells a role that cannot load the module what to do" {
	psql -qX -c "CREATE ROLE plain_reader LOGIN IN ROLE pg_read_all_data"
	record "SELECT count(*) $pair" | ppc --sql --est low >script.sql
	run -3 psql -qX -U plain_reader -v ON_ERROR_STOP=1 -f script.sql
	assert_output --partial 'ALTER ROLE plain_reader SET session_preload_libraries = flowloss'
}

@test "the output is the same for any -j, and other fields pass through" {
	small_queries 5 | jq -c '.mine = {a: [1]} | .scores.true.pcost = 7' >in.jsonl
	ppc -j 1 in.jsonl >one
	ppc -j 3 in.jsonl | cmp - one
	jq -c 'del(.scores.true.ppc, .scores.postgres)' one | cmp - in.jsonl
}

@test "--est picks vectors, and the truth is always scored" {
	record "SELECT 1 $pair" | jq -c '.cards.other = [2, 2, 2]' >in.jsonl
	run -0 ppc --est other in.jsonl
	assert_json '.[0].scores | keys == ["other", "true"]'
	run -1 ppc --est absent in.jsonl
	assert_output --partial "cards.absent"
}

@test "an unknown count is ten times its array's largest, or --unknown" {
	record "SELECT 1 $pair" | jq -c '.cards.true[2] = null' >in.jsonl
	run -0 ppc --plans in.jsonl
	assert_json '.[0].scores.true.plan.Plan."Plan Rows" == 50000'
	run -0 ppc --plans --unknown 17 in.jsonl
	assert_json '.[0].scores.true.plan.Plan."Plan Rows" == 17'
}

@test "--set changes the planner's settings, and a bad one stops the start" {
	record "SELECT 1 $pair" >in.jsonl
	run -0 ppc --plans --set enable_hashjoin=off --set enable_nestloop=off in.jsonl
	assert_json '.[0].scores.true.plan.Plan."Node Type" == "Merge Join"'
	for setting in no_such_setting=1 work_mem flowloss.plan=x default_transaction_read_only=off; do
		run -2 ppc --set "$setting" in.jsonl
		assert_output --partial "${setting%=*}"
	done
}

@test "--sql refuses a setting that would change how the query is read" {
	run -2 ppc --sql --est low --set standard_conforming_strings=off </dev/null
	assert_output --partial 'cannot be set'
}

@test "a parallel plan is an error, not a number" {
	record "SELECT count(*) $pair" >in.jsonl
	run -1 --separate-stderr ppc --set max_parallel_workers_per_gather=2 --set parallel_setup_cost=0 \
		--set min_parallel_table_scan_size=0 in.jsonl
	assert_json '.[0] | (.error.message | contains("parallel")) and .scores == null'
}

@test "a query that reads no table is refused, and the next record is still scored" {
	{
		record "SELECT 1"
		record "SELECT 1 $pair"
	} >in.jsonl
	run -1 --separate-stderr ppc in.jsonl
	assert_json '(.[0].error.message | contains("reads no table")) and .[1].scores.low.ppc > 0'
}

@test "views and partitioned tables are scored with the true rows, and --sql runs them" {
	createdb kinds
	export PGDATABASE=kinds
	psql -qX -v ON_ERROR_STOP=1 -f "$FIXTURES/random-joins.sql"
	local sql='SELECT count(*) FROM joined t, ranged mc WHERE mc.k = t.id'
	record "$sql" >in.jsonl
	run -0 ppc --plans in.jsonl
	assert_json '.[0].scores | .low.ppc > .true.ppc and all(.[].plan.Plan.Plans[0]; ."Plan Rows" == 5000)'
	assert_equal "$(ppc --sql --est low in.jsonl | psql -qXAt -v ON_ERROR_STOP=1)" "$(psql -qXAt -c "$sql")"
}

@test "grouping sets are left to the planner, above the pinned joins" {
	record "SELECT t.kind_id, mc.company_id, count(*) $pair GROUP BY CUBE (1, 2) ORDER BY 3" |
		jq -c '.cards.true[2] = 1e9' >in.jsonl
	run -0 ppc --plans in.jsonl
	assert_json '.[0].scores | .low.ppc > .true.ppc and ([.low.plan | .. | select(."Join Type"?)][0] |
		."Node Type" == "Nested Loop" and ."Plan Rows" == 1e9)'
}

@test "--sql runs a statement of several blocks once, with the counts of them all" {
	local sql="WITH w AS MATERIALIZED (SELECT t.id $pair AND t.kind_id = 1 AND mc.company_id < 50)
		SELECT count(*), (SELECT count(*) $pair AND t.production_year > 2000) FROM w, movie_keyword mk
		WHERE mk.movie_id = w.id AND mk.keyword_id > (SELECT min(id) FROM keyword k WHERE k.id = w.id)"
	plangraph --server <<<"$sql; $sql;" | ceb-label | ppc >in.jsonl
	assert_json 'length > 6 and any(.block.uncountable) and all(.block.uncountable or .scores.true.ppc > 0)' in.jsonl
	ppc --sql --est true in.jsonl >script.sql
	assert_equal "$(psql -qXAt -v ON_ERROR_STOP=1 -f script.sql)" "$(psql -qXAt -c "$sql" -c "$sql")"
	sed 's/^WITH/EXPLAIN (ANALYZE, FORMAT JSON) &/' script.sql | psql -qXAt >plans.json
	assert_json '[.[0] | .. | select(."Join Type"?) | ."Plan Rows" == ."Actual Rows"] == [true, true, true]' plans.json
}

@test "params are the values of a query's parameters, whatever they hold" {
	# shellcheck disable=SC2016
	record "SELECT \$2, \$3::numeric, \$4::int IS NULL, '\$1' $pair AND t.id > \$1 AND \$5 LIMIT 1" |
		sed 's/}$/,"params":[3,"it'\''s \\\\ $1",0.10,null,true]}/' >in.jsonl
	run -0 ppc --execute --repeats 1 in.jsonl
	ppc --sql --est low in.jsonl >script.sql
	run -0 psql -qXAt -v ON_ERROR_STOP=1 -f script.sql
	assert_output "it's \\ \$1|0.10|t|\$1"
	run -1 ppc < <(jq -c '.params |= .[:4]' in.jsonl)
	assert_output --partial "no value for \$5"
	run -1 ppc < <(jq -c '.params[0] = [1]' in.jsonl)
	assert_output --partial 'as a string'
}

@test "labels from another database give one warning" {
	small_queries 10 >in.jsonl
	run -0 --separate-stderr ppc in.jsonl
	assert_equal "${stderr?}" ""
	head -n 1 in.jsonl | jq -c '.tables[].rows = 36000000 | ., .' >other.jsonl
	run -0 --separate-stderr ppc other.jsonl
	assert_equal "$(grep -c "another database" <<<"$stderr")" 1
}

@test "--execute times the plans, and marks a time-out in the record and the report" {
	{
		record "SELECT pg_sleep(0.02), count(*) $pair AND t.id = 1"
		record "SELECT pg_sleep(60), count(*) $pair AND t.id = 1"
	} | ppc --execute --timeout 1 --est true >out.jsonl
	assert_json 'map(.scores.true) | (.[0] | .runtime_ms >= 20 and .timed_out == null) and
		(.[1] | .runtime_ms == 1000 and .timed_out)' out.jsonl
	run -0 ceb-report out.jsonl
	assert_output --regexp "timed.out|time-out"
}

@test "--execute runs every plan once for each warm-up and repeat" {
	createdb runs
	psql -qX -d runs -c "CREATE TABLE t (id int)" -c "CREATE TABLE mc (id int)"
	record "SELECT 1 FROM t, mc" | jq -c '.cards.true = [1, 1, 1]' | ppc -d runs --execute --warmups 2 --repeats 3
	for _ in {1..200}; do
		scans=$(psql -qXAt -d runs -c "SELECT sum(seq_scan) FROM pg_stat_user_tables")
		((scans < 10)) || break
		sleep 0.05
	done
	assert_equal "$scans" 10
}

@test "SQL in a record cannot change the database" {
	createdb guarded
	psql -qX -d guarded -c "CREATE TABLE t AS SELECT 1 AS id" -c "CREATE TABLE mc AS SELECT 1 AS id" \
		-c "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM t RETURNING id'"
	for sql in "SELECT 1 FROM t, mc; DELETE FROM t" "DELETE FROM t USING mc" \
		"SELECT t.id INTO copied FROM t, mc" "SELECT wipe() FROM t, mc" \
		"SELECT set_config('transaction_read_only', 'off', false), wipe() FROM t, mc"; do
		record "$sql"
	done >in.jsonl
	run -1 --separate-stderr ppc -d guarded --execute in.jsonl
	assert_json 'length == 5 and all(.error.tool == "ppc")'
	run psql -qXAt -d guarded -c "SELECT count(*), to_regclass('copied') FROM t"
	assert_output "1|"
}

@test "a record whose backend is killed is retried on a new connection" {
	{
		record "SELECT pg_sleep(1), count(*) $pair"
		record "SELECT 1 $pair"
	} | ppc --execute --est true --warmups 0 --repeats 1 >out.jsonl 2>messages 3>&- &
	psql -qX -c "SELECT pg_terminate_backend($(sleeping_backend))"
	wait $!
	assert_json 'length == 2 and all(.scores.true.runtime_ms > 0)' out.jsonl
	grep -q "trying again" messages
}

@test "a server that crashes and restarts costs no record" {
	server=$FLOWLOSS_CACHE/crashing
	eval "$(ceb-db start "$server")"
	psql -qX -c "CREATE TABLE t (id int)" -c "CREATE TABLE mc (id int)"
	record "SELECT pg_sleep(1), count(*) FROM t, mc" |
		ppc --execute --est true --warmups 0 --repeats 1 >out.jsonl 2>messages 3>&- &
	kill -KILL "$(sleeping_backend)"
	status=0
	wait $! || status=$?
	ceb-db stop "$server"
	assert_equal "$status" 0
	assert_json '.[0].scores.true.runtime_ms > 0' out.jsonl
	grep -q "trying again" messages
}

@test "a signal leaves no query running" {
	record "SELECT pg_sleep(600), count(*) $pair" >in.jsonl
	ppc --execute in.jsonl >out.jsonl 3>&- &
	backend=$(sleeping_backend)
	kill -TERM $!
	status=0
	wait $! || status=$?
	assert_equal "$status" 143
	for _ in {1..100}; do
		left=$(psql -qXAt -c "SELECT count(*) FROM pg_stat_activity WHERE pid = $backend")
		((left > 0)) || break
		sleep 0.05
	done
	assert_equal "$left" 0
}

@test "a server that is down, or a module that cannot be loaded, stops the start with the remedy" {
	run -2 ppc -d "host=$PWD password=hunter2" /dev/null
	assert_output --partial "ceb-db start"
	refute_output --partial hunter2
	PGOPTIONS="-c dynamic_library_path=/nonexistent -c session_preload_libraries=" run -2 ppc /dev/null
	assert_output --partial "cannot load the flowloss module"
}

@test "a role with only SELECT can score once the module is preloaded for it" {
	psql -qX -c "CREATE ROLE plan_reader LOGIN IN ROLE pg_read_all_data" \
		-c "ALTER ROLE plan_reader SET session_preload_libraries = 'flowloss'"
	record "SELECT count(*) $pair" >in.jsonl
	PGUSER=plan_reader ppc in.jsonl | cmp - <(ppc in.jsonl)
	ppc --sql --est low in.jsonl | PGUSER=plan_reader psql -qX -v ON_ERROR_STOP=1
}

@test "a full disk is a failure" {
	record "SELECT 1 $pair" >in.jsonl
	run ! bash -c 'ppc in.jsonl >/dev/full'
	assert_output --partial "No space left"
}

@test "--dot shows estimated and true rows, and marks the costliest node" {
	record "SELECT count(*) $pair" | jq -c '.id = "\"<script>\\" | .cards.true[2] = 1e12' |
		ppc --dot --est low | dot -Tjson >picture.json
	assert_json '.[0].objects | any(.label | contains("estimated 1, true 1000000000000")) and
		(map(select(.style == "filled") | .label) | length == 1 and (.[0] | contains("Aggregate")))' picture.json
	assert_json '[.[0]._ldraw_[].text // empty][0] | startswith("\"<script>\\: the plan of low")' picture.json
}

@test "options that do not go together are refused" {
	run -2 ppc --dot
	run -2 ppc --sql --est a --execute
	run -2 ppc --repeats 2
}
