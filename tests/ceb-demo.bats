load helpers

teardown() {
	[[ ! -d "my demo/server" ]] || ceb-db stop "my demo"
}

assert_server_stopped() {
	assert [ -e "my demo/server/data/PG_VERSION" ]
	assert [ ! -e "my demo/server/data/postmaster.pid" ]
}

# Starts a long demo as a terminal would, in a process group of its own, and waits for its load.
start_long_demo() {
	set -m
	env --default-signal=INT ceb-demo "my demo" 2>progress 3>&- &
	demo=$!
	set +m
	until [[ -e "my demo/server/data/postmaster.pid" ]] && pgrep -g "$demo" -x psql >/dev/null; do
		kill -0 "$demo"
		sleep 0.05
	done
}

@test "the demo compares four estimators on held-out queries, stops its server and names its page" {
	run -0 --separate-stderr ceb-demo --scale 0.02 --queries 5 "my demo"
	assert_line --index 0 --regexp '^[0-9]+ queries \(test\), 0 failed records, 0 unknown'
	assert_line --regexp '^estimator +Q-Error p50 +p90 +p99 +P-Cost +Flow-Loss +PPC$'
	for estimator in postgres qerror-model flowloss-model true; do
		assert_line --regexp "^$estimator( +[0-9.]+[kMG]?){6}$"
	done
	assert_regex "${lines[-1]}" ": $PWD/my demo/report.html$"
	grep -q 'The optimal plan' "my demo/report.html"
	assert_server_stopped
}

@test "Ctrl-C stops the server" {
	start_long_demo
	kill -INT -- -"$demo"
	wait "$demo" || status=$?
	assert_equal "$status" 130
	assert_server_stopped
}

@test "SIGTERM stops the server, and a second demo keeps out of the first one's folder" {
	start_long_demo
	run -2 ceb-demo "my demo"
	assert_output 'ceb-demo: another demo is running in my demo'
	kill -TERM "$demo"
	wait "$demo" || status=$?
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
