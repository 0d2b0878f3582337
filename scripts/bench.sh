#!/usr/bin/env bash
# bench.sh [FILE...]: runs benchmark scripts, all by default, against a private server. Each starts
# in an empty folder, with the functions of tests/workloads.bash and tests/bench/helpers.bash.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tests/server.bash
source tests/server.bash
# shellcheck source=tests/workloads.bash
source tests/workloads.bash
# shellcheck source=tests/bench/helpers.bash
source tests/bench/helpers.bash
export -f workload make_workload load_database need_data ratio seconds measure target

(($#)) || set -- tests/bench/[0-9]*.sh
status=0
for script; do
	echo "== ${script##*/}"
	script=$(realpath "$script")
	(cd "$(mktemp -d -p "$FLOWLOSS_CACHE")" && chmod 711 . && bash "$script") || status=1
done
if [[ -s $FLOWLOSS_CACHE/missed ]]; then
	echo "== missed targets"
	cat "$FLOWLOSS_CACHE/missed"
	status=1
fi
exit "$status"
