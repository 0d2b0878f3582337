#!/usr/bin/env bash
# flowloss on the whole CEB-IMDb workload, against jq copying the same file.
set -euo pipefail
need_data
records=$(workload imdb)

for _ in 1 2 3; do
	measure /dev/null jq -c . "$records" >>copy
	measure /dev/null flowloss -j 1 "$records" >>one
	measure /dev/null flowloss -j 2 "$records" >>two
done
echo "Method: the best wall time of three runs, and the highest peak memory."
awk '!(FILENAME in wall) || $1 < wall[FILENAME] { wall[FILENAME] = $1 }
	$2 > peak[FILENAME] { peak[FILENAME] = $2 }
	END {
		printf "jq -c .: %.2f s; flowloss -j 1: %.2f s; -j 2: %.2f s\n", wall["copy"], wall["one"], wall["two"]
		printf "time against jq: %.2f on one core, %.2f on two (target: at most 2)\n",
			wall["one"] / wall["copy"], wall["two"] / wall["copy"]
		printf "two cores against one: %.2f (target: at least 1.7)\n", wall["one"] / wall["two"]
		printf "peak memory: %d MB (target: under 200)\n", peak["two"]
	}' copy one two
