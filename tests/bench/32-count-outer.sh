#!/usr/bin/env bash
# ceb-label against one COUNT(*) a sub-plan, on queries with outer, semi and anti joins.
set -euo pipefail
readonly folder=$FLOWLOSS_BUILD/share/flowloss/templates/reporting-demo

export PGDATABASE=outer_joins
createdb "$PGDATABASE"
trap 'dropdb --maintenance-db postgres outer_joins' EXIT
ceb-db load demo -q
psql -qX -o /dev/null -f "$folder/setup.sql"

echo "Method: elapsed time of whole runs on $(nproc) cores, two queries of each of three reporting"
echo "templates, on the synthetic demo database."
ceb-gen -q -n 2 "$folder"/{faceted-search,missing-data,studio-credits}.toml | plangraph --server >blocks.jsonl
memory=$(seconds memory.jsonl ceb-label --method memory blocks.jsonl)
sql=$(seconds sql.jsonl ceb-label --method sql blocks.jsonl)
target "$memory s in memory, $sql s by SQL; times faster" "$(ratio "$sql" "$memory")" '>=' 3
target "counts that differ" "$(jq -n --slurpfile a memory.jsonl --slurpfile b sql.jsonl \
	'[[$a[].cards.true[]], [$b[].cards.true[]]] | transpose | map(select(.[0] != .[1])) | length')" == 0
