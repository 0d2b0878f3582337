#!/usr/bin/env bats
load helpers

@test "every C unit and property test passes" {
	local source failed=()
	for source in "$ROOT"/tests/unit/*.c; do
		source=${source##*/}
		"$BUILD/tests/${source%.c}" || failed+=("$source")
	done
	assert_equal "${failed[*]}" ""
}
