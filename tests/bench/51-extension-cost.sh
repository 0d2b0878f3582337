#!/usr/bin/env bash
# What the extension costs: planning time, a new connection, and work that has nothing to gain.
# Sessions with and without the library take turns.
set -euo pipefail
# shellcheck source=tests/bench/extension.bash
source "${BASH_SOURCE[0]%/*}/extension.bash"

# first_join_ms FILE: each record's time to plan, as the first statement of a session.
first_join_ms() {
	local query
	jq -j '"EXPLAIN \(.sql)\n;\u0000"' "$1" | while IFS= read -r -d '' query; do
		milliseconds - <<<"$query"
	done
}

# load_model FILE: a model's speed does not depend on what it has learnt, so small queries will do.
load_model() {
	plangraph -q "$1" | jq -c 'select(.subplans | length < 100)' | ceb-label -q |
		loaded ceb-predict -q --server --features | ceb-split -q --all train |
		ceb-train -q --model planner -o planner.model >/dev/null
	loaded sql -o /dev/null <<<"SELECT flowloss.load_model(decode('$(base64 -w0 planner.model)', 'base64'))"
}

throughput() {
	pgbench -n -b "$1" -t "$2" | sed -n 's/^tps = \([0-9.]*\).*/\1/p'
}

start_default_server
export PGDATABASE=pgbench
createdb pgbench
pgbench -qi -s 5 --foreign-keys 2>/dev/null
loaded sql -o /dev/null -c 'CREATE EXTENSION flowloss' -c 'SELECT flowloss.analyze()' -c CHECKPOINT
# Waiting for the disk would hide our cost. Short runs by turns keep a machine's drift out.
for run in select-only:2000 tpcb-like:300; do
	PGOPTIONS='-c synchronous_commit=off' with_and_without 151 throughput "${run%:*}" "${run#*:}" >tps
	read -r without with <tps
	target "pgbench ${run%:*}, share of its ${without%.*} transactions a second" \
		"$(ratio "$with" "$without")" '>=' 0.97
done

need_data
use bird
cat "$FLOWLOSS_DATA"/bird/*.jsonl | tee bird.jsonl | analyze_after
jq -r '"\(.sql)\n;"' bird.jsonl >bird.sql
read -r without with < <(with_and_without 21 milliseconds bird.sql | awk '{ a += $1; b += $2 } END { print a, b }')
target "BIRD's $(wc -l <bird.jsonl) queries, total time over the stock planner's $without ms" \
	"$(ratio "$with" "$without")" '<=' 1.05

for name in stats ergast; do
	use "$name"
	generate "$name" 1 1000 | analyze_after
	generate "$name" 3 1 >work.jsonl
	check_planning "$name" work.jsonl
	generate "$name" 1 1 >few.jsonl
	target "$name, what a new connection's first join takes longer, median ms" \
		"$(with_and_without 5 first_join_ms few.jsonl | awk '{ print $2 - $1 }' | median)" '<=' 5
	load_model few.jsonl
	check_planning "$name with a model" work.jsonl
done
