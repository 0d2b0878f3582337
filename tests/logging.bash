# For the tests of ceb-capture and flowloss-try: a server of the file's own, which logs every
# statement in all three formats at once.
# shellcheck shell=bash

# start_logging_server FOLDER [--set NAME=VALUE]...: also points libpq at it, and sets $logs.
start_logging_server() {
	local exports
	exports=$(ceb-db start "$1" --set logging_collector=on --set log_destination=stderr,csvlog,jsonlog \
		--set log_min_duration_statement=0 --set log_rotation_size=0 --set log_rotation_age=0 \
		--set autovacuum=off "${@:2}" 3>&-) || return
	eval "$exports"
	export logs=$1/server/data/log
}

# mark_logs NAME: puts a mark in each log, and waits until it is written.
mark_logs() {
	local format try
	PGOPTIONS='-c log_min_duration_statement=-1 -c log_statement=none' \
		psql -qX -c "DO \$\$BEGIN RAISE LOG 'mark $1.'; END\$\$"
	for format in log csv json; do
		for ((try = 0; try < 600; try++)); do
			! grep -qF "mark $1." "$logs"/*."$format" 2>/dev/null || continue 2
			sleep 0.02
		done
		return 1
	done
}

# logged NAME COMMAND...: runs it, and saves what the server logged in NAME.log, .csv and .json.
logged() {
	local format mark=$BASHPID-$RANDOM
	local -A start
	mark_logs "before $mark" || return
	for format in log csv json; do start[$format]=$(cat "$logs"/*."$format" | wc -c); done
	"${@:2}" >/dev/null || return
	mark_logs "after $mark" || return
	for format in log csv json; do
		cat "$logs"/*."$format" | tail -c +$((start[$format] + 1)) >"$1.$format"
	done
}
