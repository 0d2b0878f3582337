#!/usr/bin/env bash
# fuzz.sh BUILD SECONDS [TARGET...]: runs fuzz targets, all by default, from their seeds. What they
# learn and find stays in BUILD/corpus.
set -euo pipefail
build=$1 seconds=$2
shift 2
(($#)) || set -- "$build"/fuzzers/*

status=0
for target; do
	name=${target##*/}
	corpus=$build/corpus/$name
	mkdir -p "$corpus"
	if "$build/fuzzers/$name" -max_total_time="$seconds" -timeout=30 -artifact_prefix="$corpus." \
		"$corpus" "tests/fuzz/$name" >"$corpus.log" 2>&1; then
		echo "$name: $(tail -n 1 "$corpus.log")"
	else
		echo "$name: FAILED, see $corpus.log"
		status=1
	fi
done
exit "$status"
