#!/usr/bin/env bash
# Every streaming filter on a stream, and on one ten times as long.
set -euo pipefail

# compare PROGRAM ARGUMENT...: @ in an argument stands for the queries a template.
compare() {
	local size time memory long_time long_memory
	for size in 40 400; do
		measure "$1-$size" "${@//@/$size}"
	done >usages
	read -r time memory long_time long_memory < <(paste -s usages)
	[[ $time != 0.00 && $time != 0.0[1-4] ]] || time=0.05 # The clock ticks in hundredths.
	target "$1, $time s and then $long_time s; ratio" "$(ratio "$long_time" "$time")" '<=' 12
	target "$1, $memory MB and then $long_memory MB; ratio" "$(ratio "$long_memory" "$memory")" '<=' 1.5
}

cp -r "$FLOWLOSS_BUILD/share/flowloss/templates/demo" templates
ceb-train --epochs 1 -o model "$(workload work)" >/dev/null
echo "Method: 40 and 400 queries from each demo template; elapsed seconds and peak MB of one run."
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
