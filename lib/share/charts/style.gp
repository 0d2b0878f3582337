# What all charts share. Arguments: data file, title, x label, y label. ceb-report sets in_page
# and a size, for a chart that takes the colours of the page around it.
set encoding utf8
if (exists('in_page')) {
	set terminal svg size page_width,page_height dynamic noenhanced font 'sans-serif,13'
} else {
	set terminal svg size 640,420 dynamic noenhanced font 'sans-serif,13' background 'white'
}
set datafile separator tab
set datafile commentschars ''
set title ARG2
set xlabel ARG3
set ylabel ARG4
set border 3 linecolor '#666666'
set tics nomirror out
set grid ytics linetype 1 linecolor '#e4e4e4'
set key below Left reverse samplen 2
set linetype 1 linecolor '#0072b2'
set linetype 2 linecolor '#e69f00'
set linetype 3 linecolor '#009e73'
set linetype 4 linecolor '#cc79a7'
set linetype 5 linecolor '#56b4e9'
set linetype 6 linecolor '#d55e00'
set linetype 7 linecolor '#777777'
