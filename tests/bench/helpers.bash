# For the benchmark scripts.
# shellcheck shell=bash

need_data() {
	[[ -d $FLOWLOSS_DATA ]] && return
	echo "skipped: no real data in FLOWLOSS_DATA"
	exit
}

# target NAME FIGURE OPERATOR LIMIT: prints a figure beside its target, as in
#   target "planning, ratio to stock" "$ratio" '<=' 1.5
# A miss, or a figure that is not a number, lets the script go on, and fails make bench at the end.
target() {
	local verdict=met
	case $3 in '<' | '<=' | '>' | '>=' | '==') ;; *) echo "target: unknown operator $3" >&2 && exit 2 ;; esac
	[[ $2 =~ ^-?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?$ ]] && LC_ALL=C awk "BEGIN { exit !($2 $3 $4) }" ||
		verdict=MISSED
	echo "$1: $2 (target $3 $4: $verdict)"
	[[ $verdict == met ]] || echo "$1: $2 (target $3 $4)" >>"$FLOWLOSS_CACHE/missed"
}

# ratio A B: prints A over B. If B is 0 it prints no number, and so misses any target.
ratio() {
	LC_ALL=C awk -v a="$1" -v b="$2" 'BEGIN { if (b == 0) print "undefined"; else printf "%.3f\n", a / b }'
}

# seconds OUTPUT COMMAND...: prints the elapsed time.
seconds() {
	local TIMEFORMAT=%R
	{ time "${@:2}" >"$1" 2>&3; } 3>&2 2>&1
}

# measure OUTPUT COMMAND...: prints the elapsed time and the peak memory in MB.
measure() {
	/usr/bin/time -o usage -f '%e %M' "${@:2}" >"$1"
	awk '{ print $1, $2 / 1024 }' usage
}
