#!/usr/bin/env bash
# The whole pipeline, and then the extension, on the synthetic demo database with a private server.
set -euo pipefail

readonly version=@VERSION@ timed_queries=2 epochs=30
prefix=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
readonly prefix
PATH=$prefix/bin:$PATH
folder=flowloss-demo scale=1 queries=50 quiet=() step_number=0

usage() {
	cat <<-END
		usage: ceb-demo [OPTION]... [DIR]
		Generate queries on a synthetic database, train two estimators, and compare their plans
		with PostgreSQL's. Then time queries with the extension off and on. Everything is kept in
		DIR (default: $folder).

		      --scale X     size of the database (default: $scale)
		      --queries N   queries for each template (default: $queries)
		  -q, --quiet       print no progress
		  -h, --help        show this help
		      --version     show the version

		The manual: man ceb-demo
	END
}

die() {
	printf 'ceb-demo: %s\n' "$*" >&2
	exit 2
}

parse_options() {
	local operands=()
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--version) echo "ceb-demo (flowloss) $version" && exit ;;
		-q | --quiet) quiet=(-q) ;;
		--scale=* | --queries=*) set -- "$1" "${1%%=*}" "${1#*=}" "${@:2}" ;;
		--scale) scale=${2-} && shift $(($# > 1)) ;;
		--queries) queries=${2-} && shift $(($# > 1)) ;;
		--) operands+=("${@:2}") && break ;;
		-?*) die "unknown option ${1%%=*} (see ceb-demo --help)" ;;
		*) operands+=("$1") ;;
		esac
		shift
	done
	((${#operands[@]} <= 1)) || die "name one folder at most (see ceb-demo --help)"
	[[ $scale =~ ^[0-9]*\.?[0-9]+$ ]] || die "--scale takes a number, not \"$scale\""
	if [[ ! $queries =~ ^[1-9][0-9]{0,8}$ ]] || ((queries < 5)); then
		die "--queries takes a whole number of at least 5, not \"$queries\""
	fi
	folder=${operands[0]-$folder}
}

# The demo writes over its own files, so it keeps out of a folder that holds anyone else's.
enter_folder() {
	{ mkdir -p -- "$folder" && CDPATH='' cd -- "$folder" && [[ -w . ]]; } 2>/dev/null ||
		die "cannot write in $folder: name another folder"
	[[ -e .ceb-demo || -z $(ls -A) ]] || die "$folder holds other files: name a new folder"
	exec 7>.ceb-demo
	flock --nonblock 7 || die "another demo is running in $folder"
	rm -f report.html timed.html
}

step() {
	((${#quiet[@]})) || printf '[%d/9, %3d s] %s\n' $((++step_number)) "$SECONDS" "$1" >&2
}

stop_server() {
	local pid
	trap '' INT TERM HUP PIPE
	for pid in $(jobs -p); do kill "$pid" 2>/dev/null || true; done
	[[ ! -d server ]] || ceb-db stop .
}

load_database() {
	local exports
	trap stop_server EXIT
	exports=$(ceb-db start -q .)
	eval "$exports"
	psql -qX -v ON_ERROR_STOP=1 -c 'SET client_min_messages = warning' \
		-c 'DROP DATABASE IF EXISTS demo' -c 'CREATE DATABASE demo'
	export PGDATABASE=demo
	ceb-db load demo --scale "$scale" "${quiet[@]}"
}

train() {
	ceb-train "${quiet[@]}" --model mscn --loss "$1" --epochs "$epochs" -o "$1.model" work.jsonl \
		>"$1.epochs.jsonl"
}

# Without a trap, bash overlooks a Ctrl-C that its child caught, as psql does.
trap 'trap - INT; kill -INT $$' INT
parse_options "$@"
enter_folder

step "Starting a private PostgreSQL and loading the synthetic demo database"
load_database

step "Generating $queries queries from each template, and listing their sub-plans"
ceb-gen "${quiet[@]}" -n "$queries" "$prefix"/share/flowloss/templates/demo/*.toml |
	plangraph -q >queries.jsonl

step "Counting the rows of every sub-plan"
ceb-label "${quiet[@]}" queries.jsonl | ceb-split -q >work.jsonl

step "Training a model on Q-Error"
train qerror

step "Training a model on Flow-Loss"
train flowloss

step "Planning the held-out queries with each estimator"
grep -F '"split":"test"' work.jsonl |
	ceb-predict -q qerror.model --as qerror-model |
	ceb-predict -q flowloss.model --as flowloss-model |
	flowloss -q --plans | ppc "${quiet[@]}" --plans >scored.jsonl

step "Creating the extension, and building its synopses"
psql -qX -v ON_ERROR_STOP=1 -o /dev/null -c 'ALTER DATABASE demo SET session_preload_libraries = flowloss' \
	-c 'CREATE EXTENSION flowloss' -c 'SELECT flowloss.analyze()'

step "Timing $timed_queries new queries of each template with the extension off and on"
ceb-gen -q -n "$timed_queries" --seed 2 "$prefix"/share/flowloss/templates/demo/*.toml |
	ceb-compare "${quiet[@]}" --set jit=on --timeout 3 --budget 50 >timed.jsonl

step "Comparing the estimators, and the times"
((${#quiet[@]})) || echo >&2
ceb-report -q --split test scored.jsonl
ceb-report -q --split test --by template --html report.html scored.jsonl >/dev/null
echo
ceb-report -q --html timed.html timed.jsonl

stop_server
trap - EXIT
printf '\nEach timed query, with its plans: %s\n' "$PWD/timed.html"
printf 'Plots, and the worst queries with their plans: %s\n' "$PWD/report.html"
