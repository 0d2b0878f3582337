#!/usr/bin/env bash
# lint.sh [FILE...]: clang-format, clang-tidy, shellcheck and mandoc, on every file by default.
#
# Nearly all the time goes to clang-tidy's static analyzer, on functions with more paths than it can
# ever finish. It leaves a function after ANALYZER_NODES steps; clang's own limit is 225000.
set -euo pipefail
cd "$(dirname "$0")/.."

files=("$@")
((${#files[@]})) || mapfile -t files < <(find .ci cmd lib man scripts tests -type f | sort)
formatted=() sources=() shell=() pages=()
for file in "${files[@]}"; do
	case $file in
	*.c | *.cc) formatted+=("$file") sources+=("$file") ;;
	*.h) formatted+=("$file") ;;
	*.sh | *.bash | *.bats | .ci/run) shell+=("$file") ;;
	man/*) pages+=("$file") ;;
	esac
done

# shellcheck disable=SC2317 # xargs calls it.
tidy() {
	local flags output
	mapfile -t flags <<<"$FLAGS"
	flags+=(-Xclang -analyzer-config -Xclang "max-nodes=${ANALYZER_NODES:-40000}")
	case $1 in
	lib/extension/*) flags+=(-isystem "$("${PG_CONFIG:-pg_config}" --includedir-server)") ;;
	tests/example/*) flags+=(-Ilib/loss) ;;
	*.cc) flags+=(-std=c++17) ;;
	*) flags+=(-std=c11) ;;
	esac
	output=$(clang-tidy --quiet "$1" -- "${flags[@]}" 2>&1) && return
	echo "$output"
	return 1
}
export -f tidy
FLAGS=$(make -s flags)
export FLAGS

status=0
((${#formatted[@]} == 0)) || clang-format --dry-run -Werror "${formatted[@]}" || status=1
((${#shell[@]} == 0)) ||
	printf '%s\0' "${shell[@]}" | xargs -0 -n 8 -P "$(nproc)" shellcheck -x || status=1
# Until the pages are installed, mandoc cannot find one from another.
if ((${#pages[@]})) && grep -v 'referenced manual not found' < <(mandoc -Tlint "${pages[@]}" 2>/dev/null); then
	status=1
fi
# shellcheck disable=SC2016 # The inner shell expands it.
((${#sources[@]} == 0)) ||
	printf '%s\0' "${sources[@]}" | xargs -0 -n 1 -P "$(nproc)" bash -c 'tidy "$1"' tidy || status=1
exit $status
