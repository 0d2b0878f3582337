# For the tests of the extension. Each test gets its own copy of the shop in tests/fixtures, with the
# extension created and synopses built, and every session loads the library.
# shellcheck shell=bash disable=SC2034

# The gold customers' orders: 15,000 rows, which the stock planner takes for 300.
GOLD="FROM customers c JOIN orders o ON o.customer_id = c.id WHERE c.tier = 'gold'"

sql() {
	psql -qXAt -v ON_ERROR_STOP=1 "$@"
}

make_shop() {
	createdb "$1"
	sql -d "$1" -o /dev/null -f "$FIXTURES/shop.sql" -c 'CREATE EXTENSION flowloss' \
		-c 'SELECT flowloss.analyze()' 2>/dev/null
}

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	[[ -e $FLOWLOSS_CACHE/shop.loaded ]] || { make_shop shop && touch "$FLOWLOSS_CACHE/shop.loaded"; }
	sql -d postgres -c 'SET client_min_messages = warning' -c 'DROP DATABASE IF EXISTS trial (FORCE)' \
		-c 'CREATE DATABASE trial TEMPLATE shop' \
		-c 'ALTER DATABASE trial SET session_preload_libraries = flowloss'
	export PGDATABASE=trial
}

# own_server SETTING...: starts a server for this test alone, with the shop in it.
own_server() {
	chmod 711 .
	eval "$(ceb-db start -q server "${@/#/--set=}" --set autovacuum=off 3>&-)"
	export PGDATABASE=trial
}

teardown() {
	local server
	for server in standby server; do
		[[ ! -d $server ]] || ceb-db stop "$server" >/dev/null
	done
}

server_log() {
	cat "$(sql -c 'SHOW data_directory')/../log"
}

# planned_rows FROM [SQL]: the planner's rows for "SELECT 1 FROM", after running the SQL.
planned_rows() {
	sql -o /dev/null -c "${2:-;}" -c '\o' -c "EXPLAIN (FORMAT json) SELECT 1 $1" | jq '.[0].Plan."Plan Rows"'
}

stock_rows() {
	planned_rows "$1" "${2:-}; SET flowloss.enable = off"
}

# is_within FACTOR A B
is_within() {
	jq -en "([$2, 1] | max) / ([$3, 1] | max) | . <= $1 and . >= 1 / $1" >/dev/null
}

assert_within() {
	is_within "$@" || fail "$2 is not within a factor of $1 of $3"
}

# assert_estimated FROM [FACTOR [SQL]]: our estimate is near the count, and the stock planner's is not.
assert_estimated() {
	local factor=${2:-1.3} count stock
	count=$(sql -c "SELECT count(*) $1") stock=$(stock_rows "$1" "${3:-}")
	! is_within "$factor" "$stock" "$count" || fail "the stock planner is right too, with $stock: $1"
	assert_within "$factor" "$(planned_rows "$1" "${3:-}")" "$count" || fail "in: $1"
}

# assert_stock FROM [SQL]: the plan is the stock planner's, to the last cost.
assert_stock() {
	local plan=(-o /dev/null -c "${2:-;}" -c '\o' -c "EXPLAIN SELECT 1 $1")
	assert_equal "$(sql "${plan[@]}")" "$(sql -c 'SET flowloss.enable = off' "${plan[@]}")"
}

# learn FROM...: builds the synopses again, in a session that has planned these joins.
learn() {
	local from
	for from; do echo "EXPLAIN SELECT 1 $from;"; done | sql -o /dev/null -f - -c 'SELECT flowloss.analyze()'
}

# source_of FROM SUBPLAN [SQL]
source_of() {
	sql -o /dev/null -c "${3:-;}" -c '\o' \
		-c "SELECT source FROM flowloss.estimates(\$q\$SELECT 1 $1\$q\$) WHERE subplan = '$2'"
}

# status_of TABLE COLUMNS
status_of() {
	sql -c "SELECT $2 FROM flowloss.status WHERE table_name = '$1'::regclass"
}

# holds QUERY: it gives true.
holds() {
	[[ $(sql -c "$1") == t ]]
}

# hold SQL: runs it in a transaction that stays open until "release".
hold() {
	PGAPPNAME=holder sql -o /dev/null -c BEGIN -c "$1" -c 'SELECT pg_sleep(60)' 2>/dev/null 3>&- &
	eventually holds "SELECT count(*) = 1 FROM pg_stat_activity WHERE application_name = 'holder' AND wait_event = 'PgSleep'"
}

release() {
	sql -o /dev/null -c "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'holder'"
}
