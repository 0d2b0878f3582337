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
best() { sort -n "$1" | awk 'NR == 1 { print $1 }'; }
echo "jq -c .: $(best copy) s; flowloss -j 1: $(best one) s; -j 2: $(best two) s"
target "time over jq's, on one core" "$(ratio "$(best one)" "$(best copy)")" '<=' 2
target "speed on two cores over that on one" "$(ratio "$(best one)" "$(best two)")" '>=' 1.7
target "peak MB" "$(sort -rnk 2 two | awk 'NR == 1 { print $2 }')" '<' 200
