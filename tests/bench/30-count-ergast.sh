#!/usr/bin/env bash
# ceb-label and wanderjoin against one COUNT(*) a sub-plan, on CEB's Ergast templates.
set -euo pipefail
need_data
readonly queries=4 sample=12 patience=5

load_database ergast
export PGDATABASE=ergast

# Keeps evenly spaced sub-plans of each query, a different choice in each, without their counts.
sample_subplans() {
	jq -cs --argjson want "$sample" 'length as $queries | to_entries[] | .key as $i | .value
		| (.subplans | length) as $all
		| [if $all <= 5 * $want then range($all)
		   else range($want) | (. + ($i + 0.5) / $queries) * $all / $want | floor end] as $kept
		| del(.cards.true) | (.subplans, .cards.postgres, .costs.postgres) |= [.[$kept[]]]'
}

count_subplans() {
	jq -s 'map(.subplans | length) | add' "$1"
}

echo "Method: elapsed time of whole runs on $(nproc) cores, $queries queries a template. --method sql is run"
echo "whole on queries of up to $((5 * sample)) sub-plans. On others it counts $sample of each, for at most $patience s a"
echo "count; that time is scaled up and the time of --estimates-only is added."
for file in "$FLOWLOSS_DATA"/ergast/templates/*.toml; do
	ceb-gen -q -n "$queries" "$file" | plangraph >graphs.jsonl
	estimates=$(seconds /dev/null ceb-label --estimates-only graphs.jsonl)
	exact=$(seconds labelled.jsonl ceb-label graphs.jsonl)
	walked=$(seconds walked.jsonl wanderjoin labelled.jsonl)
	sample_subplans <labelled.jsonl >sample.jsonl
	counting=$(seconds counted.jsonl ceb-label -q --method sql --timeout "$patience" sample.jsonl)
	cat walked.jsonl >>all.jsonl
	echo "$(basename "$file" .toml) $(count_subplans graphs.jsonl) $(count_subplans sample.jsonl)" \
		"$estimates $exact $walked $counting"
done | awk -v queries="$queries" '
	function show(name, subplans, sql, exact, walked) {
		printf "%-12s %9s %10.2f %8.3f %8.1f %12.3f %8.1f\n", name, subplans, sql, exact,
			sql / exact, walked, sql / walked
	}
	BEGIN { printf "%-12s %9s %10s %8s %8s %12s %8s\n", "template", "sub-plans", "sql s", "auto s",
		"ratio", "wanderjoin s", "ratio" }
	{
		sql = $4 + $7 * $2 / $3
		show($1, $2 / queries, sql, $5, $6)
		all_sql += sql; all_exact += $5; all_walked += $6
		if ($1 != "main-7b" && $1 != "main-8") { rest_sql += sql; rest_exact += $5 }
	}
	END {
		show("all", "", all_sql, all_exact, all_walked)
		printf "Without the two largest templates, main-7b and main-8: %.0f times faster\n", rest_sql / rest_exact
	}' | tee table
target "ceb-label, times faster over all" "$(awk '$1 == "all" { print $4 }' table)" '>=' 300
target "ceb-label, times faster on main-7b" "$(awk '$1 == "main-7b" { print $5 }' table)" '>=' 1000
target "ceb-label, the least gain on a template" "$(awk 'NF == 7 { print $5 }' table | sort -n | sed -n 1p)" '>=' 0.9
target "wanderjoin, times faster over all" "$(awk '$1 == "all" { print $6 }' table)" '>=' 100
target "unknown counts" "$(jq -s '[.[].cards.true[] | nulls] | length' all.jsonl)" == 0
ceb-report --json all.jsonl | jq -r '.estimators.wanderjoin.qerror | "\(.p50) \(.p90) \(.p99)"' >qerror
read -r p50 p90 p99 <qerror
target "Q-Error of wanderjoin: p99 $p99, p90 $p90, p50" "$p50" '<=' 1.1
