#!/usr/bin/env bash
# ceb-label and wanderjoin on the demo database, and on one ten times as large.
set -euo pipefail

echo "Method: the same queries, ten a template; elapsed time and peak memory of one run."
plangraph "$(workload queries)" >graphs.jsonl
for scale in 1 10; do
	createdb "scale_$scale"
	ceb-db load demo -q -d "scale_$scale" --scale "$scale"
	measure "exact-$scale.jsonl" ceb-label -d "scale_$scale" graphs.jsonl >>ceb-label.usage
	measure "walked-$scale.jsonl" wanderjoin -d "scale_$scale" "exact-$scale.jsonl" >>wanderjoin.usage
	dropdb "scale_$scale"
done
for program in ceb-label wanderjoin; do
	read -r time memory large_time large_memory < <(paste -s "$program.usage")
	target "$program, $time s and then $large_time s; ratio" "$(ratio "$large_time" "$time")" '<' 13
	target "$program, $memory MB and then $large_memory MB; ratio" "$(ratio "$large_memory" "$memory")" '<' 13
done
target "unknown counts" "$(jq -s '[.[].cards.true[] | nulls] | length' exact-*.jsonl)" == 0
ceb-report --json walked-10.jsonl |
	jq -r '.estimators.wanderjoin.qerror | "Q-Error of wanderjoin on the larger: p50 \(.p50), p90 \(.p90), p99 \(.p99)"'
