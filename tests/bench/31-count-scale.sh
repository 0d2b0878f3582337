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
	paste -s "$program.usage" | awk -v name="$program" '{
		printf "%s: %.1f s and %d MB, then %.1f s and %d MB: %.1f and %.1f times (target: at most about 12)\n",
			name, $1, $2, $3, $4, $3 / $1, $4 / $2 }'
done
jq -rs '"Unknown counts: \([.[].cards.true[] | nulls] | length) (target: 0)"' exact-*.jsonl
ceb-report --json walked-10.jsonl |
	jq -r '.estimators.wanderjoin.qerror | "Q-Error of wanderjoin on the larger: p50 \(.p50), p90 \(.p90), p99 \(.p99)"'
