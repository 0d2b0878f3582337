#!/usr/bin/env bats
# The rules of flowloss-internals(7) for which folder may use which.
load helpers

# includes_only FOLDER PATTERN: every header of ours that FOLDER includes is in a matching folder.
includes_only() {
	assert [ -d "$ROOT/lib/$1" ]
	run -1 grep -rnP "^#include \"(?=(core|extension|loss|filter|tools)/)(?!($2)/)" "$ROOT/lib/$1"
}

@test "the layers point one way" {
	includes_only core core
	includes_only extension 'core|extension'
	includes_only loss 'core|loss'
	includes_only filter 'core|loss|filter'
	includes_only filter/system 'core|filter/system'
	includes_only filter/record 'core|loss|filter/(system|record)'
	includes_only filter/sql 'core|filter/(system|record|sql)'
	includes_only tools 'core|loss|filter|tools'
}

@test "a tool uses no other, but for training, which uses the models and ppc" {
	local tool
	for tool in "$ROOT"/lib/tools/*; do
		tool=tools/${tool##*/}
		[[ $tool == tools/learn ]] || includes_only "$tool" "core|loss|filter|$tool"
	done
	includes_only tools/learn 'core|loss|filter|tools/(learn|model|ppc)'
}

@test "the core starts no thread and uses no library but libc" {
	run -1 grep -rnE '^#include <(pthread|threads|libpq|jansson|cblas|lapacke|pg_query)' "$ROOT/lib/core"
}

@test "flowloss-internals(7) has a line for each folder, and names only files that exist" {
	local page=$ROOT/man/flowloss-internals.7 path
	while read -r path; do
		assert grep -qx ".It Pa $path" "$page"
	done < <(cd "$ROOT/lib" && find . -mindepth 2 -maxdepth 3 -type f \( -name '*.[ch]' -o -path './share/*' \) \
		-printf '%h\n' | sort -u | cut -c 3-)
	while read -r path; do
		[[ -e $ROOT/lib/$path || -e $ROOT/$path ]] || fail "there is no $path"
	done < <(grep -oP '\bPa \K(core|extension|loss|filter|tools|share|cmd|tests)/\S*' "$page")
}

@test "only the extension's compat.h tests the server's version" {
	run -0 grep -rl PG_VERSION_NUM --include '*.[ch]' "$ROOT/lib"
	assert_output "$ROOT/lib/extension/compat.h"
}
