# Points on logarithmic axes, thinned to about 3,000; the correlation is that of them all.
call 'style.gp' ARG1 ARG2 ARG3 ARG4
stats ARG1 skip 1 using (log($1)):(log($2)) nooutput
if (!exists('in_page')) {
	set label sprintf('correlation of logarithms: %.2f (%d points)', STATS_correlation, STATS_records) \
		at graph 0.03, 0.96 front
}
set logscale xy
unset key
plot ARG1 skip 1 every 1 + int(STATS_records / 3000) using 1:2 with points pointtype 7 pointsize 0.35 \
	linecolor '#990072b2'
