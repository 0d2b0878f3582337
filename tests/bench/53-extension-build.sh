#!/usr/bin/env bash
# What flowloss.analyze() takes, and whether the gain holds at ten times the demo's size.
set -euo pipefail
# shellcheck source=tests/bench/extension.bash
source "${BASH_SOURCE[0]%/*}/extension.bash"

# The most private memory that a backend has while it builds, in MB.
peak_memory() {
	local pid
	rm -f pid
	loaded sql -o pid -c 'SELECT pg_backend_pid()' -c '\o /dev/null' -c 'SELECT flowloss.analyze()' &
	until [[ -s pid ]]; do sleep 0.01; done
	pid=$(<pid)
	while grep -s RssAnon "/proc/$pid/status"; do sleep 0.01; done | awk '{ print int($2 / 1024) }' |
		sort -n | tail -n 1
	wait
}

# check_build NAME: sets $analyze_ms.
check_build() {
	local index_ms
	echo 'SELECT flowloss.analyze();' >analyze.sql
	sql -c "SELECT format('BEGIN; CREATE INDEX ON %s (%s); ROLLBACK;', table_name, btrim(key, '()'))
		FROM flowloss.status, unnest(keys) AS key" >indexes.sql
	analyze_ms=$(for _ in 1 2 3; do loaded milliseconds analyze.sql; done | median)
	index_ms=$(milliseconds indexes.sql | awk '{ total += $1 } END { print total }')
	target "$1, flowloss.analyze()'s $analyze_ms ms over B-trees on its $(wc -l <indexes.sql) keys" \
		"$(ratio "$analyze_ms" "$index_ms")" '<=' 1
	target "$1, the largest synopsis, bytes" "$(sql -c 'SELECT max(bytes) FROM flowloss.status')" '<=' 1000000
}

start_default_server
for name in stats ergast demo; do
	[[ $name == demo || -d $FLOWLOSS_DATA ]] || continue
	use "$name"
	generate "$name" 1 1000 | analyze_after
	check_build "$name"
done
small_ms=$analyze_ms

use demo 10
generate demo 1 1000 | analyze_after
check_build "demo at scale 10"
target "flowloss.analyze() at scale 10 over scale 1" "$(ratio "$analyze_ms" "$small_ms")" '<=' 12
target "its backend's private memory, MB, against maintenance_work_mem" "$(peak_memory)" '<=' 64
generate demo "${QUERIES:-3}" "${SEED:-1}" | plangraph -q | ceb-label -q >work.jsonl
ROUNDS=${ROUNDS:-1} check_gain "demo at scale 10" work.jsonl 1
