# For the benchmark scripts.
# shellcheck shell=bash

need_data() {
	[[ -d $FLOWLOSS_DATA ]] && return
	echo "skipped: no real data in FLOWLOSS_DATA"
	exit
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
