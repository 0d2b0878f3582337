#!/usr/bin/env bash
# ceb-report against jq, and its time and memory on a stream ten times as long.
set -euo pipefail

[[ -d $FLOWLOSS_DATA ]] || { echo "skipped: no real data in FLOWLOSS_DATA" && exit; }
flowloss --plans "$(workload imdb)" >scored.jsonl

# measure COPIES COMMAND...: prints its processor seconds and peak kilobytes.
measure() {
	for ((copy = 0; copy < $1; copy++)); do cat scored.jsonl; done |
		/usr/bin/time -o usage -f '%U %S %M' "${@:2}" >/dev/null
	awk '{ print $1 + $2, $3 }' usage
}

echo "Method: the scored CEB-IMDb workload through a pipe; processor time and peak resident memory."
report=(ceb-report --json --by template)
{ measure 1 jq -c . && measure 1 "${report[@]}" && measure 10 "${report[@]}"; } | paste -s | awk '{
	printf "ceb-report / jq -c .:      %.2f times the time (%.1f s; no target)\n", $3 / $1, $3
	printf "ten times the stream:      %.1f times the time (target: about 10)\n", $5 / $3
	printf "                           %.2f times the memory (%.0f MB; target: about 1)\n", $6 / $4, $6 / 1024
}'
