# Times statements from a plain client: planning included, under the server's default settings.
# shellcheck shell=bash

# wall_clock FILE MODE...: runs each statement of the labelled records in each mode, and prints a
# JSON object for each: its id, its template, and its median milliseconds in each mode.
#   stock       the extension off          true      the extension off, and true counts injected
#   flowloss    the extension on           nestloop  the extension off, and enable_nestloop off
# The modes take turns, for ROUNDS rounds. A run that reaches LIMIT seconds counts as that long.
# The database's sessions must load the library. JIT is on, which a server from ceb-db has off.
wall_clock() {
	local file=$1 errors
	shift
	errors=$(mktemp -p .)
	jq -rs --argjson rounds "${ROUNDS:-3}" --arg limit "${LIMIT:-10}" '
		def literal: "\u0027" + gsub("\u0027"; "\u0027\u0027") + "\u0027";
		def counts: "\(.block.number // 1): " + ([.subplans, .cards.true] | transpose
			| map(select(.[1]) | "\(.[0])=\(.[1])") | join("; "));
		$ARGS.positional as $modes | "SET jit = on; SET statement_timeout = \($limit + "s" | literal);",
		(group_by(.block.of // .id)[] | (map(select(.cards.true) | counts) | join("; ")) as $rows | .[0]
		| range($rounds) as $round | $modes[(range($modes | length) + $round) % ($modes | length)] as $mode
		| "SET flowloss.enable = \($mode == "flowloss"); SET enable_nestloop = \($mode != "nestloop");",
			"SET flowloss.rows = \(if $mode == "true" then $rows else "" end | literal);",
			"\\echo \({id: (.block.of // .id), template, $mode} | tojson | gsub("\\\\"; "\\\\") | literal)",
			"\\timing on", "\(.block.statement // .sql)\n;", "\\timing off")' "$file" --args "$@" |
		LC_ALL=C psql -qX -o /dev/null 2>"$errors" | sed 's/^Time: \([0-9.]*\) ms.*/\1/' |
		jq -cs '[range(0; length; 2) as $i | .[$i] + {ms: .[$i + 1]}] | group_by(.id)[]
			| (.[0] | {id, template}) + (group_by(.mode)
				| map({(.[0].mode): (map(.ms) | sort | .[length / 2 | floor])}) | add)'
	! grep -v 'canceling statement due to statement timeout' "$errors" >&2
}

# total_ms FILE MODE: the sum of a mode's times in what wall_clock printed.
total_ms() {
	jq -s --arg mode "$2" 'map(.[$mode]) | add | round' "$1"
}
