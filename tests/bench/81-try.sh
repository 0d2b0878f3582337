#!/usr/bin/env bash
# flowloss-try from the logs that a server wrote while a driver ran STATS's and BIRD's queries.
set -euo pipefail
# shellcheck source=tests/logging.bash
source "${BASH_SOURCE[0]%/*}/../logging.bash"
need_data

# application FILE: runs the records' queries through psycopg, each for ten seconds at most.
application() {
	/usr/bin/python3 - "$1" <<-'END'
		import contextlib, json, sys, psycopg
		with psycopg.connect(autocommit=True, options="-c statement_timeout=10s") as server:
		    for line in open(sys.argv[1]):
		        with contextlib.suppress(psycopg.errors.QueryCanceled):
		            server.execute(json.loads(line)["sql"], prepare=True).fetchall()
	END
}

# try DATABASE FORMAT: sets $speedup and $verdict.
try() {
	local elapsed
	elapsed=$(seconds text flowloss-try -q -d "$1" --records compared.jsonl "$1.$2")
	echo "$1.$2: $(head -n 2 text | paste -sd ' ')"
	target "$1.$2, seconds" "$elapsed" '<' 300
	read -r speedup verdict < <(ceb-report --json compared.jsonl |
		jq -r '.trial | "\(100 * .postgres_ms / .flowloss_ms | round / 100) \(.verdict)"')
}

start_logging_server db
trap 'ceb-db stop db' EXIT
createdb stats
createdb bird
(cd "$FLOWLOSS_DATA/stats" && psql -qX -d stats -f load.sql >/dev/null)
PGDATABASE=bird "$FLOWLOSS_DATA/bird/load.sh" >/dev/null
ceb-gen -q -d stats -n 10 --seed 17 "$FLOWLOSS_BUILD"/share/flowloss/templates/stats/*.toml >stats.jsonl
cat "$FLOWLOSS_DATA"/bird/*.jsonl >bird.jsonl
PGDATABASE=stats logged stats application stats.jsonl
PGDATABASE=bird logged bird application bird.jsonl

echo "Method: 10 generated queries for each STATS template, and all of BIRD's; default settings; the extension is not created."
for format in log csv json; do
	try stats "$format"
	target "stats.$format, times faster" "$speedup" '>=' 2
	try bird "$format"
	target "bird.$format, verdicts other than no difference" "$([[ $verdict == same ]] && echo 0 || echo 1)" '==' 0
done
