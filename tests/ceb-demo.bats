# shellcheck disable=SC2154 # as_job sets $job.
load helpers

teardown() {
	[[ ! -d "my demo/server" ]] || ceb-db stop "my demo"
}

assert_server_stopped() {
	assert [ -e "my demo/server/data/PG_VERSION" ]
	assert [ ! -e "my demo/server/data/postmaster.pid" ]
}

# sessions_are COUNT CONDITION
sessions_are() {
	[[ $(psql -XAtc "SELECT count(*) FROM pg_stat_activity WHERE $2") == "$1" ]]
}

# Starts a long demo, points libpq at its server, and waits until it loads rows.
start_long_demo() {
	as_job ceb-demo --scale 100 "my demo"
	eventually job_runs psql
	eval "$(ceb-db start "my demo")"
	eventually sessions_are 1 "datname = 'demo' AND query LIKE 'CREATE TEMP TABLE%'"
}

@test "the demo compares four estimators on held-out queries, times the extension, stops its server and names its page" {
	run -0 --separate-stderr ceb-demo --scale 0.02 --queries 5 "my demo"
	assert_line --index 0 --regexp '^[0-9]+ queries \(test\), 0 failed records, 0 unknown'
	assert_line --regexp '^estimator +Q-Error p50 +p90 +p99 +P-Cost +Flow-Loss +PPC$'
	for estimator in postgres qerror-model flowloss-model true; do
		assert_line --regexp "^$estimator( +[0-9.]+[kMG]?){6}$"
	done
	assert_regex "${lines[-1]}" ": $PWD/my demo/report.html$"
	grep -q 'The optimal plan' "my demo/report.html"
	assert_json 'length == 18 and all(.scores | .postgres.runtime_ms > 0 and .flowloss.runtime_ms > 0)' "my demo/timed.jsonl"
	assert [ -s "my demo/timed.html" ]
	assert_server_stopped
}

@test "Ctrl-C stops the server" {
	start_long_demo
	interrupt_job
	assert_server_stopped
}

@test "Ctrl-C ends the demo even when psql catches it" {
	eval "$(ceb-db start "my demo")"
	touch "my demo/.ceb-demo"
	createdb demo
	psql -Xc "COMMENT ON DATABASE demo IS 'locked'; SELECT pg_sleep(600)" 3>&- &
	eventually sessions_are 1 "wait_event = 'PgSleep'"
	as_job ceb-demo "my demo"
	eventually sessions_are 1 "wait_event_type = 'Lock'"
	interrupt_job
	assert_server_stopped
}

@test "SIGTERM stops the server, and a second demo keeps out of the first one's folder" {
	start_long_demo
	run -2 ceb-demo "my demo"
	assert_output 'ceb-demo: another demo is running in my demo'
	kill -TERM "$job"
	wait "$job" || status=$?
	assert_equal "$status" 143
	assert_server_stopped
}

@test "a folder with other files, and a bad option, are refused before anything is written" {
	mkdir mine
	touch mine/work.jsonl
	run -2 ceb-demo mine
	assert_output 'ceb-demo: mine holds other files: name a new folder'
	run -2 ceb-demo --queries many
	assert_output --partial 'not "many"'
	run -2 ceb-demo --scale
	assert_equal "$(find . -mindepth 1 -not -name '*stderr*' | sort)" $'./mine\n./mine/work.jsonl'
}
