# Loaded by every bats file. scripts/test.sh has put the programs on PATH and started a server;
# libpq's variables point at it, with the database "demo" chosen. Each test starts in its own
# empty folder, unless its file has a setup of its own.
# shellcheck shell=bash disable=SC2034

bats_require_minimum_version 1.5.0
bats_load_library bats-support
bats_load_library bats-assert

ROOT=$(cd "$BATS_TEST_DIRNAME/.." && pwd)
BUILD=${FLOWLOSS_BUILD:?run the tests through make test or scripts/test.sh}
FIXTURES=$ROOT/tests/fixtures
DATA=$FLOWLOSS_DATA
templates=$BUILD/share/flowloss/templates/demo

# shellcheck source=tests/workloads.bash
source "$ROOT/tests/workloads.bash"

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

need_data() {
	[[ -d $DATA ]] || skip "no real data in FLOWLOSS_DATA"
}

# use_database ergast|stats
use_database() {
	need_data
	load_database "$1"
	export PGDATABASE=$1
}

# A sanitizer reserves more address space than any cap allows, and its memory is not ours.
no_sanitizer() {
	[[ -z ${FLOWLOSS_SANITIZER:-} ]] || skip "not under a sanitizer"
}

# capped MEGABYTES SECONDS COMMAND...: runs it with that much address space and processor time.
capped() (
	[[ -n ${FLOWLOSS_SANITIZER:-} ]] || ulimit -v $(($1 * 1024)) -t "$2"
	MALLOC_ARENA_MAX=1 "${@:3}"
)

# eventually COMMAND...: waits for it to succeed.
eventually() {
	local try
	for ((try = 0; try < 600; try++)); do
		! "$@" || return 0
		sleep 0.05
	done
	return 1
}

# as_job COMMAND...: starts it as a terminal would, in a process group of its own, and sets $job.
as_job() {
	set -m
	env --default-signal=INT "$@" 3>&- &
	job=$!
	set +m
}

# job_runs PROGRAM: a process of that name is part of the job.
job_runs() {
	pgrep -g "$job" -x "$1" >/dev/null
}

# Presses Ctrl-C, and expects the job to end by it.
interrupt_job() {
	local status=0
	kill -INT -- -"$job"
	wait "$job" || status=$?
	assert_equal "$status" 130
}

# assert_json FILTER [FILE]: the jq filter holds for the array of all values in FILE, or $output.
assert_json() {
	local input=${output-}
	[[ $# -eq 1 ]] || input=$(<"$2")
	jq -es "$1" <<<"$input" >/dev/null || fail "not true: $1"$'\n'"of: ${input:0:2000}"
}
