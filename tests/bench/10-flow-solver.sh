#!/usr/bin/env bash
# Flow-Loss with its gradient against a dense Cholesky solve, on the real CEB-IMDb queries.
set -euo pipefail
need_data
speed=$FLOWLOSS_BUILD/bench/flow-speed

echo "Method: processor time on one core; PostgreSQL's estimates; 40 queries spread over each"
echo "template; dpotrf and two dpotrs against the default tolerance; graphs built beforehand."
for folder in "$(workload imdb-pickles)"/imdb/*/; do
	template=$(basename "$folder")
	queries=("$folder"*.pkl) sample=()
	for ((i = 0; i < 40; i++)); do sample+=("${queries[i * ${#queries[@]} / 40]}"); done
	ceb-import -q "${sample[@]}" | "$speed" >result
	read -r subplans sparse dense ratio difference kernels <result
	case $template in
	7a) least=50 ;;
	6a) least=20 ;;
	*) least=1 ;;
	esac
	target "$template, $subplans sub-plans, $sparse us against $dense us, differing by $difference; times faster" \
		"$ratio" '>=' "$least"
done
echo "OpenBLAS used its $kernels kernels."

# Labelled JOB lacks 29a. Each of its sub-plans gets the counts of the labelled sub-plan with the
# same aliases if there is one, and otherwise those of an arbitrary labelled one of its size.
plangraph --as-written "$FLOWLOSS_DATA/job/queries/29a.sql" >29a.jsonl
jq -cs --slurpfile query 29a.jsonl '
	[.[] | [.subplans, .cards.true, .cards.postgres] | transpose[]] as $known |
	($known | map({key: .[0], value: .}) | from_entries) as $named |
	($known | group_by(.[0] | split(" ") | length)) as $sized |
	$query[0] | [.subplans | to_entries[] | .key as $i | $named[.value] //
		($sized[[(.value | split(" ") | length), ($sized | length) - 2] | min - 1] |
			.[$i * 7919 % length])] as $counts |
	.cards = {true: ($counts | map(.[1])), postgres: ($counts | map(.[2]))}' "$(workload job)" >labelled.jsonl
"$speed" --no-dense <labelled.jsonl >result
read -r subplans sparse _ <result
command time -f %M -o peak flowloss --grad labelled.jsonl >/dev/null
echo "JOB 29a, $subplans sub-plans, synthetic counts drawn from labelled JOB: $sparse us"
target "JOB 29a, peak MB of flowloss --grad" $(($(<peak) / 1024)) '<' 100
