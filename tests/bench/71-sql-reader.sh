#!/usr/bin/env bash
# Why lib/filter/sql has code of its own for steps that libpg_query offers. If a figure falls below
# its target, the code no longer pays for itself and should go.
set -euo pipefail

echo "Method: processor time on the demo's queries, the best of five turns."
jq -r '.sql + ";"' "$(workload queries)" | "$FLOWLOSS_BUILD/bench/sql-reader" | while read -r step ratio; do
	target "$step, libpg_query's time over ours" "$ratio" '>=' 2
done
