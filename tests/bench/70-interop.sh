#!/usr/bin/env bash
# ceb-import and plangraph on the whole CEB workload, against jq rewriting their output.
set -euo pipefail

need_data

# compare NAME COMMAND...
compare() {
	local ours baseline
	ours=$(seconds "$1.jsonl" "${@:2}")
	baseline=$(seconds copy.jsonl jq -c . "$1.jsonl")
	target "$1, $ours s for $(wc -l <"$1.jsonl") queries against jq's $baseline s; ratio" \
		"$(ratio "$ours" "$baseline")" '<=' 2
}

pickles=$(workload imdb-pickles)
echo "method: elapsed time of one run with -j 1, over that of jq -c . on its output; both write a file"
compare ceb-import ceb-import -q -j 1 "$pickles"
jq -c '{id, template, sql}' ceb-import.jsonl >queries.jsonl
compare plangraph plangraph -j 1 queries.jsonl
rm ./*.jsonl
