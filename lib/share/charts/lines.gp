# A line for each series, on a logarithmic scale when the values span more than a factor of 20.
call 'style.gp' ARG1 ARG2 ARG3 ARG4
stats ARG1 skip 1 using 1 nooutput
series = (STATS_columns - 1) / 2
if (STATS_min == STATS_max) { set xrange [STATS_min - 1:STATS_max + 1] }
if (STATS_max - STATS_min < 8) { set xtics 1 }
low = 1
high = 1
do for [n = 1:series] {
	stats [*:*][*:*] ARG1 skip 1 using 2 * n nooutput
	high = STATS_max > high ? STATS_max : high
	low = STATS_min < low ? STATS_min : low
}
if (high > 20) { set logscale y }
set yrange [0.98 * low:1.05 * high]
plot for [n = 1:series] ARG1 using 1:2 * n with linespoints linetype n linewidth 2 \
	pointtype 2 * n + 2 pointsize 0.6 title columnheader(2 * n)
