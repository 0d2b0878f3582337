#!/usr/bin/env bash
# Will the extension help this database? ceb-capture, ceb-compare and ceb-report in one command.
# shellcheck disable=SC2317 # Some functions are called by name.
set -euo pipefail

readonly version=@VERSION@
PATH=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")"):$PATH
html=flowloss-report.html budget=240 timeout=20 samples=20 records='' log_database='' encoding=''
train=false quiet=false
connection=() settings=() logs=() queries=()
script='' work='' child='' signal='' status=0

# A step then ends with this script, even after kill -9.
tied=(setpriv --pdeathsig TERM)
"${tied[@]}" true 2>/dev/null || tied=()

usage() {
	cat <<-END
		usage: flowloss-try [OPTION]... [FILE]...
		Time a database's own queries with the flowloss extension off and on, and change nothing.
		A FILE is a server log, a .sql file, a .jsonl file of records, or a folder of logs or of
		.sql files. With none, the queries come from pg_stat_statements.

		  -d, --dbname CONNINFO   the database (default: libpq's environment)
		      --html FILE         the report (default: $html)
		      --records FILE      also keep the measurements, for ceb-report or jq
		      --budget SECONDS    stop running queries after this long (default: $budget)
		      --timeout SECONDS   the limit on one run of a query (default: $timeout)
		      --samples N         the most queries to take of one kind (default: $samples)
		      --database NAME     the database's name in the logs, if it differs
		      --encoding NAME     the encoding of the logs (default: UTF-8)
		      --set NAME=VALUE    change a setting for both sides; may be repeated
		      --train             also train a model, and offer it if it wins on held-out queries
		  -q, --quiet             print no progress
		  -h, --help              show this help
		      --version           show the version

		The manual: man flowloss-try
	END
}

say() {
	$quiet || printf 'flowloss-try: %s\n' "$*" >&2
}

die() {
	printf 'flowloss-try: %s\n' "$*" >&2
	exit 2
}

set_option() {
	case $1 in
	-d | --dbname) connection=(-d "$2") ;;
	--html) html=$2 ;;
	--records) records=$2 ;;
	--database) log_database=$2 ;;
	--encoding) encoding=$2 ;;
	--set) settings+=(--set "$2") ;;
	--samples)
		[[ $2 =~ ^[1-9][0-9]{0,3}$ ]] || die "$1 takes a whole number from 1 to 9999, not \"$2\""
		samples=$2
		;;
	--budget | --timeout)
		[[ $2 =~ ^[0-9]{0,6}\.?[0-9]+$ && $2 =~ [1-9] ]] || die "$1 takes seconds above 0, not \"$2\""
		printf -v "${1#--}" %s "$2"
		;;
	esac
}

add_input() {
	local path=$1
	[[ $path != -?* ]] || path=./$path
	[[ $path == - || -r $path ]] || die "$path: cannot be read$([[ -e $path ]] || echo ', or does not exist')"
	[[ ! $path -ef $html && ! $path -ef $records ]] || die "$path is an input, and would be overwritten"
	if [[ ${path,,} == *.sql || $path == *.jsonl ]] ||
		[[ -d $path && -n $(find "$path/" -iname '*.sql' -print -quit) ]]; then
		queries+=("$path")
	else
		logs+=("$path")
	fi
}

parse_options() {
	local operands=() path
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--version) echo "flowloss-try (flowloss) $version" && exit ;;
		-q | --quiet) quiet=true ;;
		--train) train=true ;;
		-d | --dbname | --html | --records | --budget | --timeout | --samples | --database | --encoding | --set)
			(($# > 1)) || die "$1 needs a value (see flowloss-try --help)"
			set_option "$1" "$2"
			shift
			;;
		--?*=*) set -- "$1" "${1%%=*}" "${1#*=}" "${@:2}" ;;
		-d?*) set_option -d "${1#-d}" ;;
		--) operands+=("${@:2}") && break ;;
		-?*) die "unknown option $1 (see flowloss-try --help)" ;;
		*) operands+=("$1") ;;
		esac
		shift
	done
	script=${html%.html}.psql
	for path in "${operands[@]}"; do add_input "$path"; done
	for path in "$html" "$script" ${records:+"$records"}; do
		[[ ! -d $path && (-w $path || (! -e $path && -w $(dirname -- "$path"))) ]] ||
			die "cannot write $path: name another file"
	done
}

# The first signal stops the step that is running, and the report is then made of what was done.
stop() {
	signal=$1
	[[ -z $child ]] || kill "$child" 2>/dev/null || true
}

# step TITLE INPUT OUTPUT COMMAND...: runs a filter on the records in INPUT, and shows how far it
# is. A record's failure is not shown, since it stays in the record. Fails if the filter cannot
# start, and its messages are then in $work/messages.
step() {
	local title=$1 input=$2 output=$3 total result=0 start=$SECONDS
	total=$(wc -l <"$input")
	: >"$output"
	[[ -z $signal ]] || return 0
	[[ -t 2 ]] || say "$title"
	"${tied[@]}" "${@:4}" <"$input" >"$output" 2>"$work/messages" &
	child=$!
	while ! $quiet && [[ -t 2 ]] && kill -0 "$child" 2>/dev/null; do
		printf '\r\033[Kflowloss-try: %s: %d of %d, %d s' "$title" "$(wc -l <"$output")" "$total" \
			$((SECONDS - start)) >&2
		sleep 0.25 || true
	done
	# A trapped signal ends the first wait early.
	wait "$child" || result=$?
	while kill -0 "$child" 2>/dev/null; do wait "$child" || true; done
	child=
	$quiet || [[ ! -t 2 ]] || printf '\r\033[K' >&2
	[[ -n $signal ]] || ((result <= 1 || result == 124)) # 124 is from timeout(1).
}

give_up() {
	cat "$work/messages" >&2
	exit 2
}

# Appends to $work/queries. A file that cannot be read makes the exit status 1.
gather() {
	local result=0
	"$@" >>"$work/queries" || result=$?
	((result <= 1)) || exit "$result"
}

capture() {
	local options=(--samples "$samples" ${encoding:+--encoding "$encoding"})
	! $quiet || options+=(-q)
	ceb-capture "${options[@]}" "$@" || { (($? == 1)) && status=1 || return 2; }
}

collect_queries() {
	local name=$log_database before
	# With no budget, this only checks that a trial can start, and turns SQL into records.
	gather ceb-compare -q "${connection[@]}" "${settings[@]}" --budget 0 "${queries[@]}" </dev/null
	before=$(wc -l <"$work/queries")
	if ((${#logs[@]} > 0)); then
		[[ -n $name ]] || name=$(psql -XAt "${connection[@]}" -c 'SELECT current_database()') || exit 2
		gather capture --database "$name" "${logs[@]}"
		# A log from production is often tried on a copy with another name.
		if [[ -z $log_database && $status == 0 && $(wc -l <"$work/queries") == "$before" && -f ${logs[0]} ]]; then
			say "reading the log again, for queries of any database"
			gather capture "${logs[@]}"
		fi
	elif ((${#queries[@]} == 0)); then
		gather capture "${connection[@]}" --stat-statements
	fi
	[[ -s $work/queries ]] || die "there is no query to try"
}

# compare TITLE INPUT OUTPUT [OPTION]...: queries that were not reached go to OUTPUT as they are.
compare() {
	step "$1" "$2" "$3" ceb-compare "${connection[@]}" "${settings[@]}" --budget "$budget" \
		--timeout "$timeout" "${@:4}" || return
	tail -n +$(($(wc -l <"$3") + 1)) "$2" >"$work/rest"
	cat "$work/rest" >>"$3"
}

report() {
	grep -qE '"comparison":|"error":' "$work/compared" ||
		{ [[ -n $signal ]] && return; } || die "no query ended within the --budget of $budget s"
	[[ -z $records ]] || cat "$work/compared" >"$records"
	$quiet || echo >&2
	ceb-report -q --html "$html" --sql "$script" "$work/compared" || status=1
	printf '\nEvery query, with its plans: %s\n' "$html"
}

# Counting rows is the long step, so it gets the budget too; what it has finished is used.
train_model() {
	ceb-split -q "$work/queries" >"$work/split" || true
	jq -c 'select(.split == "test" and .error == null)' "$work/split" >"$work/test"
	jq -c 'select(.split != "test" and .error == null and .missing_params != true)' "$work/split" >"$work/train"
	step "listing sub-plans" "$work/train" "$work/listed" plangraph "${connection[@]}" --server &&
		step "counting their rows" "$work/listed" "$work/labelled" \
			timeout --foreground "$budget" ceb-label "${connection[@]}" --timeout "$timeout" &&
		step "asking the extension" "$work/labelled" "$work/described" \
			ceb-predict "${connection[@]}" --server --features --trial &&
		jq -c 'select(.error == null)' "$work/described" >"$work/usable" &&
		step "training with Flow-Loss" "$work/usable" "$work/epochs" \
			ceb-train --model planner --loss flowloss -o "$work/model" &&
		[[ -s $work/model ]] && { $quiet || cat "$work/messages" >&2; }
}

# Prints whether the model won, the number of queries and of changed plans, and both totals. The
# two runs are minutes apart, so only a changed plan counts as a difference, and the gain must also
# hold relative to the stock planner's time in each run.
judge_model() {
	jq -nr --slurpfile plain "$work/plain" --slurpfile model "$work/modelled" '
		def total(f): map((.calls // 1) * f) | add // 0;
		def time: total(.scores.flowloss.runtime_ms);
		def share: time / total(.scores.postgres.runtime_ms);
		def shape: [.scores.flowloss.plan | .. | objects | [.["Node Type", "Alias", "Index Name"], has("JIT")]];
		[[$plain, $model] | transpose[] | select(all(.comparison))
			| if (.[0] | shape) == (.[1] | shape) then [.[0], .[0]] else . end] as $pairs
		| ($pairs | map(select(.[0] != .[1]))) as $changed
		| ($changed | flatten | map((.calls // 1) * .comparison.noise_ms | . * .) | add // 0 | sqrt) as $noise
		| ($pairs | map(.[0])) as $alone | ($pairs | map(.[1])) as $with
		| (($alone | time) - ($with | time) > $noise and ($alone | time) > 1.1 * ($with | time)
			and ($alone | share) > 1.1 * ($with | share) and ($with | share) < 1)
		| "\(.) \($pairs | length) \($changed | length) \($alone | time | round) \($with | time | round)"'
}

offer_model() {
	local won count changed plain modelled file=${html%.html}.model
	if ! train_model || ! compare "timing held-out queries" "$work/test" "$work/plain" ||
		! compare "timing them with the model" "$work/test" "$work/modelled" --model "$work/model"; then
		[[ -z $signal ]] || return 0
		tail -n 3 "$work/messages" >&2
		printf '\nNo model: training failed.\n'
		status=1
		return
	fi
	[[ -z $signal ]] || return 0
	read -r won count changed plain modelled < <(judge_model)
	printf '\nA trained model changes the plans of %d of %d held-out queries.\n' "$changed" "$count"
	printf 'They all take %d ms with it, and %d ms with flowloss alone.\n' "$modelled" "$plain"
	if ! $won; then
		echo "That is no clear gain, so the model is not offered."
		return
	fi
	cat "$work/model" >"$file"
	printf 'The model wins. Once flowloss is set up, load it from psql:\n\n'
	printf "    \\\\set model \`base64 -w0 %q\`\n" "$(realpath -- "$file")"
	printf "    SELECT flowloss.load_model(decode(:'model', 'base64'));\n"
}

parse_options "$@"
! $train || command -v jq >/dev/null || die "--train needs jq"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
: >"$work/queries"
collect_queries

trap 'stop INT' INT
trap 'stop TERM' TERM
compare "timing the queries" "$work/queries" "$work/compared" || give_up
! grep -F 'rolled back' "$work/messages" >"$work/note" || say "$(cut -d ' ' -f 2- "$work/note")"
report
! $train || [[ -n $signal ]] || offer_model
if [[ -n $signal ]]; then
	say "interrupted; the database is unchanged"
	rm -rf "$work"
	trap - "$signal"
	kill -"$signal" $$
fi
exit "$status"
