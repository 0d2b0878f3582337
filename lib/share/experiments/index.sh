#!/bin/bash
# Prints the page that gathers the experiments' results. An argument is an experiment's name,
# or belongs to the one before it: a table, a figure or a note.
set -euo pipefail

declare -A headings=(
	[workload]='The workload'
	[seen]='New queries from seen templates'
	[unseen]='Unseen templates'
	[transfer]='Trained on one workload, tested on another'
	[wanderjoin]='Wander-join labels against true ones'
	[ablation]='Feature ablation'
	[curves]='Learning curves'
	[shapes]='Loss shapes'
	[costs]='P-Cost against PPC'
	[runtime]='PPC against run time'
)

# The overview of a report is its text up to the first breakdown, which the full page has.
show_table() {
	local stem=${1%.html}
	echo "<div class=table><p><b>${stem#tables/}</b>: <a href='$1'>full report</a>,"
	echo "<a href='$stem.csv'>CSV</a>, <a href='$stem.json'>JSON</a>, <a href='$stem.md'>Markdown</a></p>"
	echo "<pre>$(sed '/^By /,$d' "$stem.txt" | jq -Rr @html)</pre></div>"
}

show_figure() {
	local stem=${1%.svg}
	echo "<figure><img alt='${stem#figures/}' src='data:image/svg+xml;base64,$(base64 -w 0 "$1")'>"
	echo "<figcaption><a href='$1'>SVG</a>, <a href='$stem.tsv'>data</a></figcaption></figure>"
}

cat <<'HTML'
<!DOCTYPE html>
<html lang=en>
<meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<title>Flow-Loss experiments</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 84rem; margin: auto; padding: 1rem }
section { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(100%, 30rem), 1fr)) }
h2, .table { grid-column: 1 / -1; min-width: 0 }
h2 { border-bottom: 1px solid #d5dae1; margin: 2rem 0 0 }
pre { overflow-x: auto; background: #f5f7f9; padding: .75rem; font-size: 13px; margin: 0 }
figure { margin: 0 } figcaption { text-align: right; font-size: 13px } img { width: 100% }
</style>
<h1>Flow-Loss experiments</h1>
HTML
close=
for argument; do
	case $argument in
	tables/*) show_table "$argument" ;;
	figures/*) show_figure "$argument" ;;
	*' '*) echo "<p>$argument</p>" ;;
	*)
		echo "$close<section id=$argument><h2>${headings[$argument]}</h2>"
		close='</section>'
		;;
	esac
done
echo "$close</html>"
