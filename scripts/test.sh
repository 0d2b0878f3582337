#!/usr/bin/env bash
# test.sh [BATS-OPTION...] [FILE.bats...]: runs bats files, all by default. JOBS files run at a
# time, by default one for each core. Each job has a private server, so that no test sees the
# sessions, locks or settings of one that runs beside it.
set -euo pipefail
cd "$(dirname "$0")/.."

options=() files=()
for argument; do
	if [[ $argument == *.bats ]]; then files+=("$argument"); else options+=("$argument"); fi
done
((${#files[@]})) || files=(tests/*.bats)
jobs=${JOBS:-$(nproc)}
((jobs <= ${#files[@]})) || jobs=${#files[@]}
results=$(mktemp -d)
trap 'wait; rm -rf "$results"' EXIT
trap 'exit 130' INT TERM

# Runs each file that no other job has claimed. A file's lines are printed together.
run_job() (
	# shellcheck source=tests/server.bash
	source tests/server.bash
	for index in "${!files[@]}"; do
		mkdir "$results/$index" 2>/dev/null || continue
		SECONDS=0 tap=$results/$index/tap
		if bats --tap --timing --print-output-on-failure "${options[@]}" "${files[index]}" >"$tap" 2>&1; then
			touch "$results/$index/passed"
		fi
		echo "# ${files[index]}: $SECONDS s" | flock "$results" cat - "$tap"
	done
)

# Bash would start a background job deaf to Ctrl-C, and the tests of signals with it.
for ((job = 0; job < jobs; job++)); do
	(trap - INT QUIT && run_job) &
done
wait

status=0
for index in "${!files[@]}"; do
	[[ ! -e $results/$index/passed ]] || continue
	echo "FAILED: ${files[index]}"
	status=1
done
find "$results" -name tap -exec cat {} + |
	awk '/^ok .* # skip/ { skipped++; next } /^ok / { passed++ } /^not ok / { failed++ }
	END { printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped }'
exit "$status"
