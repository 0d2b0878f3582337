# Bars in clusters, with one standard deviation either way where there is one.
call 'style.gp' ARG1 ARG2 ARG3 ARG4
stats ARG1 skip 1 using 0 nooutput
rows = STATS_records
series = (STATS_columns - 1) / 2
width = 0.8 / series
place(n) = column(0) + (n - (series + 1) / 2.0) * width
set xrange [-0.6:rows - 0.4]
set yrange [0:*]
set offsets 0, 0, graph 0.05, 0
set boxwidth 0.9 * width
set style fill solid noborder
set xtics scale 0
if (series == 1) { unset key; set xtics rotate by 30 right }
plot for [n = 1:series] ARG1 using (place(n)):2 * n with boxes linetype n title columnheader(2 * n), \
	for [n = 1:series] ARG1 skip 1 using (place(n)):(column(2 * n) - column(2 * n + 1)):(0):(2 * column(2 * n + 1)) \
		with vectors nohead linewidth 2 linecolor 'black' notitle, \
	ARG1 skip 1 using 0:(0):xticlabels(1) with dots linecolor '#666666' notitle, \
	1 dashtype 2 linecolor '#333333' notitle
