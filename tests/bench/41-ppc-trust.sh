#!/usr/bin/env bash
# Whether PPC agrees with stock EXPLAIN, and whether plans from wild estimates hold when re-costed.
set -euo pipefail
fixtures=$(dirname "$0")/../fixtures

ppc_jq() {
	jq -L "$fixtures" "$1" "include \"ppc\"; $2"
}

# The largest templates take a second a plan, so they get fewer queries and estimates.
thin_out() {
	jq -cs 'group_by(.template)[] | if .[0].subplans | length > 1000 then .[0] else .[] end'
}

compare_with_stock() {
	ppc -d "$1" --truth postgres --est postgres "$1.jsonl" |
		jq -r '[.id, .scores.postgres.ppc] | @tsv' >ours
	ppc_jq -r stock_explain <"$1.jsonl" | psql -qXAt -d "$1" | jq '.[0].Plan."Total Cost"' |
		paste ours - | awk -F '\t' '$2 > 1.01 * $3 || $2 < 0.99 * $3 { print "  " $1 ": " $2 " against " $3 }' |
		tee far
	target "$1, of $(wc -l <ours) queries, those whose PPC is not within 1% of stock EXPLAIN" "$(wc -l <far)" == 0
}

score_random_estimates() {
	ppc_jq -c 'add_random_estimates(if .subplans | length > 1000 then 2 else 33 end)' <"$1.jsonl" |
		{ ppc -d "$1" --plans || true; } |
		ppc_jq -c '{failed: has("error"), rows: [select(.scores) | shown_and_true_rows],
			costs: [.scores // {} | del(.true, .postgres)[].ppc]}' >>plans.jsonl
}

thin_out <"$(workload work)" >demo.jsonl
compare_with_stock demo
score_random_estimates demo
if [[ -d $FLOWLOSS_DATA ]]; then
	load_database ergast
	load_database stats
	ceb-gen -q -d ergast -n 5 "$FLOWLOSS_DATA"/ergast/templates/*.toml | plangraph | thin_out |
		ceb-label -d ergast >ergast.jsonl
	plangraph "$FLOWLOSS_DATA/stats/queries.sql" | ceb-label -d stats >stats.jsonl
	compare_with_stock ergast
	compare_with_stock stats
	score_random_estimates ergast
fi
count() { jq -s "[$1] | length" plans.jsonl; }
echo "With estimates off by up to a million times, $(count '.[].costs[] | select(. > 1e10)') plans cost more than 1e10."
[[ ! -d $FLOWLOSS_DATA ]] || target "plans re-costed as chosen" "$(count '.[].costs[]')" '>=' 5000
target "queries that failed" "$(count '.[] | select(.failed)')" == 0
target "of $(count '.[].rows[]') unparameterised scans and joins, those that do not show the true rows" \
	"$(count '.[].rows[] | select(.[0] != .[1])')" == 0
