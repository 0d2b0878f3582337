#!/usr/bin/env bash
# What the extension gains: run time against the stock planner and against true counts.
# DATABASES, QUERIES (for each template) and SEED choose another sample.
set -euo pipefail
# shellcheck source=tests/bench/extension.bash
source "${BASH_SOURCE[0]%/*}/extension.bash"
declare -A queries=([stats]=10 [ergast]=3 [demo]=6) speedup=([stats]=4 [ergast]=1 [demo]=1)
[[ -d $FLOWLOSS_DATA ]] || DATABASES=demo
LIMIT=${LIMIT:-5}

start_default_server
echo "Method: $(sql -c 'SHOW server_version') with default settings. flowloss.analyze() runs in a session that has"
echo "planned one query of each template; the measured queries are generated afterwards. Times are"
echo "medians of ${ROUNDS:-3} runs from psql, planning included. A run is cut off, and counted, at $LIMIT s."
for name in ${DATABASES:-stats ergast demo}; do
	use "$name"
	if [[ $name == stats ]]; then
		analyze_after </dev/null
		generate stats "${QUERIES:-${queries[stats]}}" "${SEED:-1}" | plangraph -q | ceb-label -q >work.jsonl
		target "stats, PPC if no query was planned before flowloss.analyze()" \
			"$(ppc_of work.jsonl | cut -f 2)" '<=' 1.15
	fi
	generate "$name" 1 1000 | analyze_after
	generate "$name" "${QUERIES:-${queries[$name]}}" "${SEED:-1}" | plangraph -q | ceb-label -q >work.jsonl
	check_gain "$name" work.jsonl "${speedup[$name]}"
done
