#!/usr/bin/env bash
# What scoring one estimate costs, against one stock EXPLAIN of the same query.
set -euo pipefail

time_queries() {
	"$FLOWLOSS_BUILD/bench/ppc_against_explain" >>times.tsv
}

jq -cs 'group_by(.template)[][:2][]' "$(workload work)" | time_queries
if [[ -d $FLOWLOSS_DATA ]]; then
	load_database ergast
	ceb-gen -q -d ergast -n 1 "$FLOWLOSS_DATA"/ergast/templates/main-{7b,7c,8}.toml | plangraph |
		ceb-label -d ergast | PGDATABASE=ergast time_queries
fi

echo "One estimate's PPC (guard, choose, pin, re-cost, verify) over one stock EXPLAIN, on one"
echo "connection with the same settings; the best of three or more turns, averaged by template."
awk -F '\t' '
	!($1 in stock) { order[++count] = $1 }
	{ size[$1] = $2 " tables, " $3 " sub-plans"; stock[$1] += $4; scored[$1] += $5; queries[$1]++ }
	END {
		for (i = 1; i <= count; i++) {
			name = order[i]
			printf "%.2f %s, %s, %.1f ms over %.1f ms\n", scored[name] / stock[name], name,
				size[name], scored[name] / queries[name], stock[name] / queries[name]
		}
	}' times.tsv | while read -r figure name; do target "$name" "$figure" '<=' 1.5; done

[[ -d $FLOWLOSS_DATA ]] || exit 0
plangraph "$FLOWLOSS_DATA/job/queries" | jq -c '.cards.true = [.subplans[] | length * length]' | ppc >job.jsonl
target "JOB queries planned on the demo database with injected rows" \
	"$(jq -s 'map(select(.scores.true.ppc)) | length' job.jsonl)" == 113
