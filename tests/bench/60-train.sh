#!/usr/bin/env bash
# Training on CEB-IMDb: Flow-Loss against Q-Error, and Q-Error against cblas_sgemm.
set -euo pipefail
need_data

ceb-split "$(workload imdb)" >work.jsonl
peak=$("$FLOWLOSS_BUILD/bench/sgemm-rate" "$(nproc)")

# compare NAME EPOCHS OPTION...
compare() {
	local loss
	for loss in qerror flowloss; do
		grep -F '"split":"train"' work.jsonl |
			ceb-train --loss "$loss" --epochs "$2" "${@:3}" -o "$1.model" | jq -s 'min_by(.seconds)'
	done | jq -rs --arg name "$1" --argjson peak "$peak" '[$name, .[].seconds, .[1].seconds / .[0].seconds,
		.[0].train.multiply_adds / .[0].seconds / $peak, (.[] | .train.subplans / .seconds)] | @tsv' |
		awk '{ printf "%-16s %9.2f %11.2f %6.2f %9.2f %10d %11d\n", $1, $2, $3, $4, $5, $6, $7 }' | tee -a table
}

echo "Method: the fastest epoch over the training split, on $(nproc) cores. cblas_sgemm on 2048 by 2048"
echo "matrices reaches $((peak / 1000000000)) billion multiply-adds a second. The last two columns are sub-plans a second."
printf '%-16s %9s %11s %6s %9s %10s %11s\n' model "Q-Error s" "Flow-Loss s" ratio "of sgemm" Q-Error Flow-Loss
compare default 3
compare paper-mscn-128 3 --paper --width 128
compare paper-mscn 2 --paper
compare paper-fcnn 1 --paper --model fcnn
while read -r name _ _ slowdown share rate _; do
	target "$name, Flow-Loss's time over Q-Error's" "$slowdown" '<=' 1.5
	target "$name, share of sgemm's rate" "$share" '>=' 0.5
	[[ $name != *-128 ]] || target "$name, sub-plans a second" "$rate" '>=' 300000
done <table

measure /dev/null ceb-train --epochs 1 -o whole.model "$(workload imdb)" >whole
target "training on the whole workload, peak MB" "$(cut -d ' ' -f 2 whole)" '<' 1000
for model in default paper-mscn; do
	seconds /dev/null ceb-predict -j 1 "$model.model" --as model work.jsonl |
		awk -v name="$model" -v queries="$(wc -l <work.jsonl)" '{
			printf "Predicting with %s on one core, JSON and features included: %.2f ms a query\n",
				name, 1000 * $1 / queries }'
done
