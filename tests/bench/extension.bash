# For the extension's benchmarks: a server with PostgreSQL's default settings, and its databases.
# A session has the library only if it is started through "loaded".
# shellcheck shell=bash

# shellcheck source=tests/bench/wall-clock.bash
source "${BASH_SOURCE[0]%/*}/wall-clock.bash"

start_default_server() {
	local exports
	trap 'ceb-db stop server >/dev/null' EXIT
	exports=$(ceb-db start -q server --set jit=on --set shared_buffers=128MB \
		--set maintenance_work_mem=64MB --set autovacuum=off)
	eval "$exports"
	unset PGOPTIONS
}

sql() {
	psql -qXAt -v ON_ERROR_STOP=1 "$@"
}

# loaded COMMAND...
loaded() {
	PGOPTIONS="-c session_preload_libraries=flowloss ${PGOPTIONS:-}" "$@"
}

# use stats|ergast|bird|demo [SCALE]: makes that the current database.
use() {
	export PGDATABASE=$1${2:-}
	createdb "$PGDATABASE"
	case $1 in
	stats | ergast) (cd "$FLOWLOSS_DATA/$1" && sql -f load.sql >/dev/null) ;;
	bird) "$FLOWLOSS_DATA/bird/load.sh" >/dev/null ;;
	demo) PGOPTIONS='-c maintenance_work_mem=256MB' ceb-db load demo -q --scale "${2:-1}" ;;
	esac
	sql -c VACUUM -c CHECKPOINT
	loaded sql -c 'CREATE EXTENSION flowloss'
}

# generate stats|ergast|demo COUNT SEED: that many queries of each template.
generate() {
	local folder=$FLOWLOSS_BUILD/share/flowloss/templates/$1
	[[ $1 != ergast ]] || folder=$FLOWLOSS_DATA/ergast/templates
	ceb-gen -q -n "$2" --seed "$3" "$folder"/*.toml
}

# Builds the synopses in a session that has planned the records on standard input.
analyze_after() {
	{ jq -r '"EXPLAIN \(.sql)\n;"' && echo 'SELECT flowloss.analyze();'; } | loaded sql -o /dev/null
}

# The middle of the numbers on standard input.
median() {
	sort -g | awk '{ all[NR] = $1 } END { print (all[int((NR + 1) / 2)] + all[int(NR / 2) + 1]) / 2 }'
}

# milliseconds FILE: runs the SQL in one session, and prints each statement's time.
milliseconds() {
	LC_ALL=C sql -o /dev/null -c '\timing on' -f "$1" | sed -n 's/^Time: \([0-9.]*\) ms.*/\1/p'
}

# with_and_without ROUNDS COMMAND...: the command prints one number a line. Runs it without the
# library and with it, by turns. For each line, prints the median without, and that times the median
# ratio within a round: a machine's speed drifts less between neighbouring runs than over them all.
with_and_without() {
	local round
	for ((round = 0; round < $1; round++)); do
		((round % 2)) || "${@:2}" | jq -cs '{without: .}'
		loaded "${@:2}" | jq -cs '{with: .}'
		((round % 2 == 0)) || "${@:2}" | jq -cs '{without: .}'
	done | jq -rs 'def median: sort | .[length / 2 | floor];
		[([.[].without | values] | transpose), ([.[].with | values] | transpose)] | transpose[]
		| (.[0] | median) as $without
		| [$without, $without * (transpose | map(.[1] / .[0]) | median)] | @tsv'
}

# planning_ms FILE: each record's planning time, in a session that has planned them all before.
planning_ms() {
	jq -rs '"\\o /dev/null", (.[] | "EXPLAIN \(.sql)\n;"), "\\o", (.[] | "EXPLAIN (SUMMARY) \(.sql)\n;")' "$1" |
		sql | sed -n 's/^Planning Time: \([0-9.]*\) ms/\1/p'
}

# check_planning NAME FILE
check_planning() {
	with_and_without 11 planning_ms "$2" >planning
	echo "$1, median planning time without the library: $(cut -f 1 planning | median) ms"
	target "$1, planning time over the stock planner's, median" \
		"$(awk '{ printf "%.3f\n", $2 / $1 }' planning | median)" '<=' 1.5
	target "$1, the most that planning one query took longer, ms" \
		"$(awk '{ print $2 - $1 }' planning | sort -g | tail -n 1)" '<=' 100
}

# ppc_of FILE: prints PPC relative to the truth's, of PostgreSQL and of the extension.
ppc_of() {
	loaded ceb-predict -q --server "$1" | ppc -q | ceb-report -q --json |
		jq -r '.estimators | [.postgres, .flowloss] | map(.ppc.relative * 1000 | round / 1000) | @tsv'
}

# twice_as_slow FILE MODE: the percentage of queries, leaving out differences under 5 ms.
twice_as_slow() {
	jq -s --arg mode "$2" \
		'1000 * (map(select(.[$mode] > 2 * .stock and .[$mode] > .stock + 5)) | length) / length | round / 10' "$1"
}

# check_gain NAME FILE LEAST_SPEEDUP: the labelled records' plans and run times.
check_gain() {
	local stock extension truth postgres ours
	read -r postgres ours < <(ppc_of "$2")
	target "$1, PPC (PostgreSQL's is $postgres)" "$ours" '<=' 1.05
	loaded wall_clock "$2" stock flowloss true nestloop >"times-$PGDATABASE.jsonl"
	set -- "$1" "times-$PGDATABASE.jsonl" "$3"
	[[ -z ${KEEP:-} ]] || cp "$2" "$KEEP"
	stock=$(total_ms "$2" stock) extension=$(total_ms "$2" flowloss) truth=$(total_ms "$2" true)
	echo "$1, $(wc -l <"$2") queries, total ms: stock $stock, enable_nestloop off $(total_ms "$2" nestloop)," \
		"extension $extension, true counts $truth"
	jq -rs --argjson limit "${LIMIT:-10}" '"  at the time limit: " + ([("stock", "nestloop", "flowloss", "true") as $mode
		| "\($mode) \(map(select(.[$mode] >= 1000 * $limit)) | length)"] | join(", "))' "$2"
	target "$1, times faster than stock" "$(ratio "$stock" "$extension")" '>=' "$3"
	target "$1, time over that of true counts" "$(ratio "$extension" "$truth")" '<=' 1.15
	target "$1, percent of queries twice as slow as stock ($(twice_as_slow "$2" true) with true counts)" \
		"$(twice_as_slow "$2" flowloss)" '<=' 2
}
