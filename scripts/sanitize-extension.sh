#!/usr/bin/env bash
# sanitize-extension.sh [FILE.bats...]: runs the extension's tests with the extension built under
# AddressSanitizer and UndefinedBehaviorSanitizer and with its assertions on. It needs gcc and the
# distribution's PostgreSQL, which stays as it is.
set -euo pipefail
cd "$(dirname "$0")/.."

(($#)) || set -- tests/extension*.bats tests/flowloss-module*.bats
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
chmod 755 "$folder" # The server's user is not root.
gcc -shared -fPIC -Wl,-z,initfirst -o "$folder/start.so" tests/sanitize/start.c
chmod 755 "$folder/start.so"

export FLOWLOSS_SANITIZER=address CEB_DB_ENVIRONMENT
CEB_DB_ENVIRONMENT="LD_PRELOAD=$(gcc -print-file-name=libasan.so):$folder/start.so"
CEB_DB_ENVIRONMENT+=" ASAN_OPTIONS=detect_leaks=0:abort_on_error=1 UBSAN_OPTIONS=abort_on_error=1"
checks='-O1 -fsanitize=address,undefined -fno-sanitize-recover=all -DUSE_ASSERT_CHECKING'
"${MAKE:-make}" test BUILD=build-extension OBJECT_DIR=build/obj TESTS="$*" \
	MODULE_CHECKS="$checks -include ../../tests/sanitize/palloc.h"
