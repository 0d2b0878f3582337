# Joins, writes, DDL and rebuilds at once, with backends cancelled and killed. For the long form:
#	STRESS_SECONDS=600 make test TESTS=tests/extension-stress.bats
load helpers
load random-joins

teardown() {
	touch stop
	ceb-db stop "$server" >/dev/null
}

writes() {
	cat <<-'SQL'
		DELETE FROM ranged WHERE id > 400; INSERT INTO ranged SELECT id + 400, k, g, s, d + 400 FROM random_rows(150, 299);
		UPDATE large SET g = (g + 1) % 12 WHERE id % 3 = 0;
		DELETE FROM ranged WHERE id > 400;
		UPDATE medium SET s = 's' || id % 40 WHERE id % 2 = 0;
		SELECT pg_sleep(0.05);
	SQL
}

# Each line can be cut short and run again, and locks one table or one tree of tables: so the
# workload has no deadlock of its own.
changes() {
	cat <<-'SQL' | sed 's/$/ SELECT pg_sleep(0.03);/'
		ALTER TABLE large ADD COLUMN IF NOT EXISTS note text DEFAULT 'new';
		ALTER TABLE vacant ALTER k TYPE bigint;
		BEGIN; TRUNCATE child; INSERT INTO child SELECT * FROM random_rows(120, 200); COMMIT;
		ALTER TABLE large DROP COLUMN IF EXISTS note;
		ALTER TABLE parent ALTER s TYPE varchar(20), ALTER k TYPE bigint;
		BEGIN; ALTER TABLE ranged DETACH PARTITION ranged_low; ALTER TABLE ranged ATTACH PARTITION ranged_low FOR VALUES FROM (MINVALUE) TO (100); COMMIT;
		BEGIN; ALTER TABLE parent RENAME d TO day; ALTER TABLE parent RENAME day TO d; COMMIT;
		DROP TABLE IF EXISTS passing;
		CREATE TABLE IF NOT EXISTS passing AS SELECT * FROM random_rows(500, 299); SELECT count(*) FROM passing p JOIN large l ON l.id = p.k; SELECT flowloss.analyze('passing');
		ALTER TABLE parent ALTER s TYPE text, ALTER k TYPE int;
		ALTER TABLE vacant ALTER k TYPE int;
		VACUUM FULL large;
		REFRESH MATERIALIZED VIEW stored;
		ANALYZE medium;
	SQL
}

rebuilds() {
	cat <<-'SQL'
		SELECT flowloss.analyze();
		BEGIN; SELECT flowloss.analyze('large', 'medium'); ROLLBACK;
		SELECT flowloss.analyze('ranged');
		SELECT count(*) FROM flowloss.status;
		SELECT pg_sleep(0.1);
	SQL
}

# The backend whose memory is watched is cancelled too, but never killed.
interruptions() {
	paste -s -d ' ' <<-'SQL'
		SELECT CASE WHEN random() < 0.3 AND application_name <> 'watched' THEN pg_terminate_backend(pid)
			ELSE pg_cancel_backend(pid) END
		FROM pg_stat_activity WHERE application_name IN ('stress', 'watched') ORDER BY random() LIMIT 1;
		SELECT pg_sleep(0.3 * random());
	SQL
}

joins() {
	grep '^ SELECT' queries.sql | paste -d ' ' - - - - - - - - - -
}

memory() {
	{
		joins
		echo "SELECT 'memory', sum(used_bytes) / 1024 FROM pg_backend_memory_contexts;"
	} | paste -s -d ' '
}

# repeat NAME COMMAND: has psql run the lines of its output in random order until the file "stop"
# exists, in a new session whenever one is killed.
repeat() {
	local script=$2.$BASHPID.sql
	"$2" >"$script"
	until [[ -e stop ]]; do
		shuf -r "$script" 2>/dev/null | awk '{
			print $0 "\n\\echo done\n\\set stop `test -e stop && echo on || echo off`"
			print "\\if :stop\n\\quit\n\\endif"
		}' 2>/dev/null | PGAPPNAME=$1 psql -qXAt 2>&1 | grep --line-buffered -E '^(memory|done)' || true
	done >>"$2.out"
}

# The watched backend's least memory in the last quarter of its rounds, against the second quarter.
assert_memory_is_level() {
	awk -F '|' '$1 == "memory" { used[++count] = $2 }
		function least(from, to,  i, low) {
			for (i = from; i <= to; i++) if (i == from || used[i] < low) low = used[i]
			return low
		}
		END {
			early = least(1 + int(count / 4), 1 + int(count / 2)); late = least(count - int(count / 4), count)
			printf "# memory: %d kB early, %d kB late, in %d rounds\n", early, late, count
			exit count < 3 || late > early + 512
		}' memory.out >&3
}

# What the interruptions cause by themselves, and a table that is dropped under a statement.
expected='due to (administrator command|user request)|current transaction is aborted'
expected+='|no transaction in progress|is not a PostgreSQL (backend|server) process'
expected+='|relation "passing" does not exist|flowloss skipped "passing"'

@test "concurrent joins, writes, DDL and rebuilds end with no crash, deadlock, error or leak" {
	server=$FLOWLOSS_CACHE/stressed
	eval "$(ceb-db start "$server" --set shared_preload_libraries=flowloss --set deadlock_timeout=100ms \
		--set log_error_verbosity=verbose --set flowloss.worker_naptime=1s)"
	export PGDATABASE=postgres
	load_random_joins 100
	write_queries >queries.sql
	local workers=() work
	for work in joins writes changes rebuilds rebuilds; do
		repeat stress "$work" 3>&- &
		workers+=($!)
	done
	repeat interrupter interruptions 3>&- &
	workers+=($!)
	repeat watched memory 3>&- &
	workers+=($!)
	sleep "${STRESS_SECONDS:-8}"
	eventually awk '/^memory/ { count++ } END { exit count < 4 }' memory.out
	touch stop
	wait "${workers[@]}"

	local log=$server/server/log
	grep -q 'due to administrator command' "$log"
	grep -q 'due to user request' "$log"
	for work in joins writes changes rebuilds; do
		echo "# $work: $(grep -c '^done' "$work.out") lines" >&3
	done
	echo "# $(grep -c 'due to user' "$log") cancelled, $(grep -c 'due to administrator' "$log") killed" >&3
	[[ -n ${FLOWLOSS_SANITIZER:-} ]] || assert_memory_is_level
	grep -E 'runtime error|TRAP|PANIC|terminated by|WARNING|ERROR|FATAL' "$log" | grep -Ev "$expected" >unexpected || true
	[[ ! -s unexpected ]] || fail "$(grep -F -m 20 -A 3 -f unexpected "$log")"
}
