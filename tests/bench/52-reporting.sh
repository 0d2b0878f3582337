#!/usr/bin/env bash
# The extension on reporting queries: outer joins, subqueries, CTEs, views and partitions.
set -euo pipefail
# shellcheck source=tests/bench/wall-clock.bash
source "${BASH_SOURCE[0]%/*}/wall-clock.bash"
need_data
readonly queries=${QUERIES:-5} seed=${SEED:-1} templates=$FLOWLOSS_BUILD/share/flowloss/templates

# measure_database stats|demo: appends to blocks.jsonl and times.jsonl.
measure_database() {
	local folder=$templates/reporting-$1
	export PGDATABASE=reporting_$1
	createdb "$PGDATABASE"
	case $1 in
	stats) (cd "$FLOWLOSS_DATA/stats" && psql -qX -f load.sql >/dev/null) ;;
	demo) ceb-db load demo -q ;;
	esac
	psql -qX -v ON_ERROR_STOP=1 -o /dev/null -f "$folder/setup.sql" -c VACUUM \
		-c "ALTER DATABASE $PGDATABASE SET session_preload_libraries = flowloss"
	{
		echo 'CREATE EXTENSION flowloss;'
		ceb-gen -q -n 1 --seed 1000 "$folder"/*.toml | jq -r '"EXPLAIN \(.sql);"'
		echo 'SELECT flowloss.analyze();'
	} | psql -qX -v ON_ERROR_STOP=1 -o /dev/null
	ceb-gen -q -n "$queries" --seed "$seed" "$folder"/*.toml | plangraph --server | ceb-label |
		ceb-predict --server | tee -a blocks.jsonl >"$1.jsonl"
	wall_clock "$1.jsonl" stock flowloss true >>times.jsonl
	dropdb --maintenance-db postgres "$PGDATABASE"
}

# qerror NAME FILE: the 90th percentile over all sub-plans.
qerror() {
	ceb-report --json "$2" | jq --arg name "$1" '.estimators[$name].qerror.p90 * 100 | round / 100'
}

echo "Method: $queries queries of each reporting template, on STATS and on the synthetic demo database."
echo "flowloss.analyze() runs first, in a session that has planned one other query of each template."
echo "Q-Error is over all sub-plans of all countable blocks. Times are medians of ${ROUNDS:-3} runs from psql,"
echo "planning included, with default settings and a limit of ${LIMIT:-10} s."
measure_database stats
measure_database demo

printf '%-16s %9s %12s %12s %9s %12s %8s\n' template sub-plans 'p90 postgres' 'p90 flowloss' \
	'stock ms' 'flowloss ms' 'true ms'
for template in $(jq -r .template times.jsonl | uniq); do
	for file in blocks times; do
		jq -c --arg name "$template" 'select(.template == $name)' "$file.jsonl" >"own-$file.jsonl"
	done
	printf '%-16s %9s %12s %12s %9s %12s %8s\n' "$template" \
		"$(jq -s 'map(.subplans | length) | add' own-blocks.jsonl)" \
		"$(qerror postgres own-blocks.jsonl)" "$(qerror flowloss own-blocks.jsonl)" \
		"$(total_ms own-times.jsonl stock)" "$(total_ms own-times.jsonl flowloss)" \
		"$(total_ms own-times.jsonl true)"
done

postgres=$(qerror postgres blocks.jsonl) flowloss=$(qerror flowloss blocks.jsonl)
target "Q-Error at p90, $flowloss against PostgreSQL's $postgres; ratio" "$(ratio "$flowloss" "$postgres")" '<=' 0.1
stock=$(total_ms times.jsonl stock) extension=$(total_ms times.jsonl flowloss) truth=$(total_ms times.jsonl true)
target "total time, $extension ms against $truth ms with true counts; ratio" "$(ratio "$extension" "$truth")" '<=' 1.2
target "total time against the stock planner's $stock ms; ratio" "$(ratio "$extension" "$stock")" '<=' 1
