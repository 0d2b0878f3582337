#!/usr/bin/env bash
# test.sh [BATS-OPTION...] [FILE...]: runs bats files, all by default, against a private server.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tests/server.bash
source tests/server.bash

(($#)) || set -- tests/*.bats
status=0
bats --tap --timing --print-output-on-failure "$@" | tee "$FLOWLOSS_CACHE/tap" || status=$?
awk '/^ok .* # skip/ { skipped++; next } /^ok / { passed++ } /^not ok / { failed++ }
	END { printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped }' "$FLOWLOSS_CACHE/tap"
exit "$status"
