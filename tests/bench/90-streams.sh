#!/usr/bin/env bash
# Every streaming filter on a stream, and on one ten times as long.
set -euo pipefail

# compare PROGRAM ARGUMENT...: @ in an argument stands for the queries a template.
compare() {
	local size
	for size in 40 400; do
		measure "$1-$size" "${@//@/$size}"
	done | paste -s | awk -v name="$1" '{
		printf "%-12s %7.2f %7.2f %6.1f %7d %7d %6.2f\n", name, $1, $3, $3 / ($1 ? $1 : 0.01), $2, $4, $4 / $2 }'
}

cp -r "$FLOWLOSS_BUILD/share/flowloss/templates/demo" templates
ceb-train --epochs 1 -o model "$(workload work)" >/dev/null
echo "Method: 40 and 400 queries from each demo template; elapsed seconds and peak MB of one run."
printf '%-12s %7s %7s %6s %7s %7s %6s\n' program s "10x s" ratio MB "10x MB" ratio
compare ceb-gen -q -n @ templates/*.toml
compare plangraph ceb-gen-@
compare ceb-label plangraph-@
compare wanderjoin --walks 500 plangraph-@
compare ceb-split ceb-label-@
compare ceb-predict -q model --as model ceb-split-@
compare flowloss ceb-predict-@
compare ppc --est true flowloss-@
compare ceb-export ppc-@
compare ceb-report ppc-@
echo "Targets: a ratio of at most about 10 in time, and of about 1 in memory."
