# A loss over a grid of two estimates, from dark (low) to light (high).
call 'style.gp' ARG1 ARG2 ARG3 ARG4
stats ARG1 every ::0::0 using (across = strcol(1), up = strcol(2), 0) nooutput
stats ARG1 skip 1 using 3 nooutput
set xlabel across . ': ' . ARG3
set ylabel up . ': ' . ARG3
set cblabel 'relative to the truth'
if (STATS_max > 20) { set logscale cb }
set cbrange [STATS_min:1.01 * STATS_max]
set palette defined (0 '#231151', 1 '#8c2981', 2 '#f7705c', 3 '#fcfdbf')
set autoscale xfix
set autoscale yfix
set style fill solid noborder
unset key
unset grid
plot ARG1 skip 1 using 1:2:(0.5):(0.5):3 with boxxyerror fillcolor palette
