#!/usr/bin/env bash
# How well flowloss --cost postgres follows PPC, and what it adds to an epoch of training.
set -euo pipefail
need_data

# Pearson's correlations of the logarithms, over every vector but the truth.
correlate() {
	jq -rs 'def mean: add / length;
		def correlation: map(map(log)) | (map(.[0]) | mean) as $x | (map(.[1]) | mean) as $y |
			map([.[0] - $x, .[1] - $y]) |
			(map(.[0] * .[1]) | mean) / ((map(.[0] * .[0]) | mean) * (map(.[1] * .[1]) | mean) | sqrt) |
			. * 1000 | round / 1000;
		[.[].scores | .true as $best | del(.true)[] | [.pcost, .ppc, .pcost / $best.pcost, .ppc / $best.ppc]] |
		[(map(.[:2]) | correlation), (map(.[2:]) | correlation)] | @tsv'
}

epoch_seconds() {
	ceb-train -q -j 1 -o timed.model --epochs 5 "$@" | jq -s 'map(.seconds) | min'
}

# compare DATABASE QUERIES TEMPLATE...
compare() {
	local cost of_costs of_ratios
	load_database "$1"
	ceb-gen -q -d "$1" --seed 7 -n "$2" "${@:3}" | plangraph -d "$1" |
		jq -c 'select(.subplans | length < 1500)' | ceb-label -d "$1" | ceb-split --by template >work.jsonl
	ceb-train -q -o m.model --loss qerror --epochs 10 work.jsonl >/dev/null
	ceb-predict -q m.model work.jsonl | ppc -d "$1" >costed.jsonl
	for cost in index hash postgres; do
		read -r of_costs of_ratios < <(flowloss --cost "$cost" costed.jsonl | correlate)
		[[ $cost == postgres ]] || echo "$1, --cost $cost: $of_costs for the costs, $of_ratios for the ratios"
	done
	target "$1, --cost postgres, correlation of P-Cost with PPC" "$of_costs" '>=' 0.95
	target "$1, --cost postgres, correlation of their ratios to the optimum" "$of_ratios" '>=' 0.8
	target "$1, an epoch of the default recipe with --cost postgres, over Q-Error's" \
		"$(jq -n "$(epoch_seconds --cost postgres work.jsonl) / $(epoch_seconds --loss qerror work.jsonl) * 100 | round / 100")" '<=' 2
}

echo "Method: correlations of logarithms, over PostgreSQL's estimates and those of a Q-Error model"
echo "that saw half of the templates. Queries of 1,500 sub-plans or more are left out."
compare ergast 20 "$FLOWLOSS_DATA"/ergast/templates/*.toml
compare stats 40 "$FLOWLOSS_BUILD"/share/flowloss/templates/stats/*.toml
