# What every program's connections leave on a server, and what they ask of it.
load helpers
load pooler

setup_file() {
	createdb connections
	psql -qX -d connections -v ON_ERROR_STOP=1 <<-'SQL'
		CREATE TABLE a AS SELECT i AS id FROM generate_series(1, 100) i;
		CREATE TABLE b AS SELECT i % 50 AS a_id FROM generate_series(1, 300) i;
		CREATE TABLE notes (note text);
		CREATE FUNCTION nap() RETURNS bool LANGUAGE sql AS 'SELECT pg_sleep(0.6) IS NULL';
		ANALYZE;
	SQL
}

setup() {
	set -o pipefail
	cd "$BATS_TEST_TMPDIR" || return
	export PGDATABASE=connections
	psql -qX -c 'TRUNCATE notes'
}

teardown() {
	stop_pooler
	for server in "${servers[@]}"; do ceb-db stop "$server" >/dev/null; done
}

pair='SELECT count(*) FROM a, b WHERE b.a_id = a.id'
pair_counts='[100, 300, 294]'

labelled() {
	plangraph <<<"$pair" | ceb-label
}

# Those of libraries are left out: one that has been loaded cannot be unloaded.
settings() {
	psql -qXAt -c "SELECT name, setting FROM pg_settings WHERE name NOT LIKE '%.%'"
}

notes() {
	psql -qXAt -c 'SELECT count(*) FROM notes'
}

# start_labelling: ceb-label reads descriptor 5, and has finished one record into out.jsonl.
start_labelling() {
	mkfifo input
	ceb-label -j 1 <input >out.jsonl 2>messages 3>&- &
	labeller=$!
	exec 5>input
	plangraph <<<"$pair" >&5
	eventually test -s out.jsonl
}

finish_labelling() {
	plangraph <<<"$pair AND a.id > 0" >&5
	exec 5>&-
	wait "$labeller" || true
}

@test "a pooled session is left writable and with its own settings" {
	labelled >in.jsonl
	start_pooler 1
	pooled settings >before
	pooled plangraph -j 1 <<<"$pair" >/dev/null
	pooled psql -qX -c "INSERT INTO notes VALUES ('after plangraph')"
	pooled ppc -j 1 --execute --set work_mem=1MB in.jsonl | jq -e '.scores.true.ppc > 0'
	ppc --sql --est true in.jsonl | pooled psql -qX -v ON_ERROR_STOP=1
	pooled settings | diff before -
	pooled psql -qX -c "INSERT INTO notes SELECT 'after ppc' FROM a x, b y LIMIT 1"
	assert_equal "$(notes)" 2
}

@test "labels and costs are the same when each transaction gets another session" {
	start_pooler 3
	for _ in 1 2 3; do pooled psql -qX -o /dev/null -c 'SELECT pg_sleep(0.3)' 3>&- & sleepers+=($!); done
	wait "${sleepers[@]}"
	plangraph <<<"$pair" | pooled ceb-label -j 1 | pooled ppc -j 1 >pooled.jsonl
	labelled | ppc | cmp - pooled.jsonl
	assert_json ".[0].cards.true == $pair_counts" pooled.jsonl
}

@test "ceb-gen's seed does not decide the random numbers of a pooled session's next client" {
	start_pooler 1
	for _ in 1 2; do
		PGDATABASE=demo pooled ceb-gen -j 1 -n 1 --seed 1 "${templates?}/q1.toml" >/dev/null
		pooled psql -qXAt -d demo -c 'SELECT random()'
	done >numbers
	assert_equal "$(sort -u numbers | wc -l)" 2
}

@test "the SQL of ppc --sql never discards the work of a caller's transaction" {
	labelled | ppc --sql --est true >q.sql
	run psql -qXAt -f - <<<"BEGIN; INSERT INTO notes VALUES ('kept');"$'\n\\i q.sql\nCOMMIT;'
	assert_output --partial 'cannot run in a transaction that has written'
	assert_equal "$(notes)" 1

	# A client that stops at the error can return to its transaction, which is still open.
	run psql -qXAt -c BEGIN -c "INSERT INTO notes VALUES ('undone')" -c "$(<q.sql)" \
		-c 'ROLLBACK TO flowloss' -c 'SELECT count(*) FROM notes' -c ROLLBACK
	assert_line 2
	assert_equal "$(notes)" 1
}

@test "the SQL of ppc --sql runs in the empty transaction that a driver opens" {
	labelled | ppc --sql --est true >q.sql
	run -0 --separate-stderr psql -qXAt -v ON_ERROR_STOP=1 -c BEGIN -f q.sql
	assert_output 294
}

@test "the server's own time limits do not end a run" {
	export PGOPTIONS='-c statement_timeout=300 -c idle_in_transaction_session_timeout=300'
	if (($(psql -qXAt -c 'SHOW server_version_num') >= 170000)); then
		PGOPTIONS+=' -c transaction_timeout=300'
	fi
	plangraph <<<"$pair AND CASE WHEN a.id = 1 THEN NOT nap() ELSE true END" | ceb-label |
		ppc --execute --timeout 0 --est true --warmups 0 --repeats 1 >out.jsonl
	assert_json ".[0] | .cards.true == $pair_counts and .scores.true.runtime_ms >= 600" out.jsonl
}

@test "a lost snapshot is blamed on what ended its session" {
	start_labelling
	psql -qX -o /dev/null -c "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
		WHERE datname = current_database() AND state = 'idle in transaction'"
	finish_labelling
	assert_json '.[1].error.message | test("snapshot.*administrator command")' out.jsonl
}

@test "a standby's recovery conflict is named, with the remedy" {
	servers=("$FLOWLOSS_CACHE/standby" "$FLOWLOSS_CACHE/primary")
	eval "$(ceb-db start "${servers[1]}" --set wal_level=replica --set max_wal_senders=4 \
		--set max_standby_streaming_delay=0)"
	export PGDATABASE=postgres
	local primary=$PGHOST
	psql -qX -c 'CREATE TABLE a AS SELECT 1 AS id' -c 'CREATE TABLE b AS SELECT 1 AS a_id'
	eval "$(ceb-db start "${servers[0]}" --standby-of "${servers[1]}")"
	start_labelling
	psql -qX -h "$primary" -c 'DELETE FROM b' -c 'VACUUM b'
	eventually grep -q 'conflict with recovery' "${servers[0]}/server/log"
	finish_labelling
	assert_json '.[1].error.message | test("conflict with recovery.*hot_standby_feedback")' out.jsonl
}

@test "loading the module into a pooled session does not turn the extension on for its next client" {
	start_pooler 1
	labelled >in.jsonl
	pooled ppc in.jsonl >/dev/null
	run -0 pooled psql -qXAt -c 'DISCARD ALL' -c 'SHOW flowloss.enable'
	assert_output off
	ppc --sql --est true in.jsonl >script.sql
	run -0 psql -qXAt -f script.sql -c 'SHOW flowloss.enable'
	assert_output $'294\noff'
}

@test "flowloss.enable is off in a program's transactions, and as it was after them" {
	start_pooler 1
	pooled psql -qX -c "LOAD 'flowloss'"
	labelled | jq -c '.sql += " AND 1 / (current_setting($$flowloss.enable$$) = $$off$$)::int = 1"' >in.jsonl
	run -0 pooled ppc --execute in.jsonl
	run -1 pooled ppc --execute --set flowloss.enable=on in.jsonl
	run -0 pooled psql -qXAt -c 'SHOW flowloss.enable'
	assert_output on
	run -0 psql -qXAt -c 'SET flowloss.enable = off' -c "LOAD 'flowloss'" -c 'SHOW flowloss.enable' \
		-c 'RESET flowloss.enable' -c 'SHOW flowloss.enable'
	assert_output $'off\non'
}
