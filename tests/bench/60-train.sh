#!/usr/bin/env bash
# Training on CEB-IMDb: Flow-Loss against Q-Error.
set -euo pipefail
need_data

ceb-split "$(workload imdb)" >work.jsonl

# compare NAME EPOCHS OPTION...
compare() {
	local loss
	for loss in qerror flowloss; do
		grep -F '"split":"train"' work.jsonl |
			ceb-train --loss "$loss" --epochs "$2" "${@:3}" -o "$1.model" | jq -s 'min_by(.seconds)'
	done | jq -rs --arg name "$1" '[$name, .[].seconds, .[1].seconds / .[0].seconds,
		(.[] | .train.subplans / .seconds)] | @tsv' |
		awk '{ printf "%-16s %9.2f %11.2f %6.2f %10d %11d\n", $1, $2, $3, $4, $5, $6 }' | tee -a table
}

echo "Method: the fastest epoch over the training split, on $(nproc) cores."
echo "The last two columns are sub-plans a second."
printf '%-16s %9s %11s %6s %10s %11s\n' model "Q-Error s" "Flow-Loss s" ratio Q-Error Flow-Loss
compare default 3
compare paper-mscn-128 3 --paper --width 128
compare paper-mscn 2 --paper
compare paper-fcnn 1 --paper --model fcnn
while read -r name _ _ slowdown rate _; do
	target "$name, Flow-Loss's time over Q-Error's" "$slowdown" '<=' 1.5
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
