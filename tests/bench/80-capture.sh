#!/usr/bin/env bash
# ceb-capture on a gigabyte of each log format, and on a tenth of that.
set -euo pipefail
# shellcheck source=tests/logging.bash
source "${BASH_SOURCE[0]%/*}/../logging.bash"

# Long reporting queries, and a driver's short statements with parameters.
application() {
	jq -r '"EXPLAIN " + .sql + ";", .sql + " LIMIT 0;"' "$queries" | psql -qX -f -
	pgbench --no-vacuum --protocol extended --transactions 200
}

# repeat FILE MEGABYTES: prints whole copies of the file, up to that size.
repeat() {
	yes "$1" | head -n $(($2 * 1000000 / $(wc -c <"$1") + 1)) | xargs cat || true
}

queries=$(workload queries)
start_logging_server db
trap 'ceb-db stop db' EXIT
ceb-db load demo --scale 0.01
pgbench --quiet --initialize 2>/dev/null
logged sample application

echo "Method: what a server logged of the demo's queries and pgbench's, repeated; one run from the page cache."
for format in log csv json; do
	repeat "sample.$format" 100 >big
	read -r _ small_memory < <(measure records ceb-capture -q big)
	repeat "sample.$format" 1000 >big
	read -r elapsed memory < <(measure records ceb-capture -q big)
	baseline=$(seconds count grep -c 'statement: ' big)
	echo "$format: $elapsed s, $(awk "BEGIN { printf \"%.1f\", $elapsed / $baseline }") times grep's; $memory MB of memory"
	target "$format, MB/s" "$(awk "BEGIN { printf \"%.0f\", $(wc -c <big) / 1e6 / $elapsed }")" '>=' 50
	target "$format, memory for 1 GB over that for 100 MB" "$(awk "BEGIN { printf \"%.2f\", $memory / $small_memory }")" '<=' 1.2
done
rm big
