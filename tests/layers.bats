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
