#!/usr/bin/env bash
# flowloss on the whole CEB-IMDb workload, against jq copying the same file.
set -euo pipefail
[[ -d $FLOWLOSS_DATA ]] || exec echo "skipped: no real data in FLOWLOSS_DATA"
records=$(workload imdb)

# measure NAME COMMAND...: appends its wall seconds and peak kilobytes to the file NAME.
measure() {
	command time -f '%e %M' -a -o "$1" "${@:2}" >/dev/null
}

for _ in 1 2 3; do
	measure jq jq -c . "$records"
	measure one flowloss -j 1 "$records"
	measure two flowloss -j 2 "$records"
done
measure long flowloss -j 2 "$records"{,,,,,,,,,}
echo "Method: the best wall time of three runs, and the highest peak memory."
awk '!(FILENAME in wall) || $1 < wall[FILENAME] { wall[FILENAME] = $1 }
	$2 > peak[FILENAME] { peak[FILENAME] = $2 }
	END {
		printf "jq -c .: %.2f s; flowloss -j 1: %.2f s; -j 2: %.2f s\n", wall["jq"], wall["one"], wall["two"]
		printf "time against jq: %.2f on one core, %.2f on two (target: at most 2)\n",
			wall["one"] / wall["jq"], wall["two"] / wall["jq"]
		printf "two cores against one: %.2f (target: at least 1.7)\n", wall["one"] / wall["two"]
		printf "peak memory: %d MB (target: under 200)\n", peak["two"] / 1024
		printf "ten times the stream, once: %.1f times the time, %d MB\n",
			wall["long"] / wall["two"], peak["long"] / 1024
	}' jq one two long
