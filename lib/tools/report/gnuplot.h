/* Drawing a chart with gnuplot and the scripts in share/flowloss/charts, as the experiments do. */
#ifndef FL_REPORT_GNUPLOT_H
#define FL_REPORT_GNUPLOT_H

#include "core/base/buffer.h"

struct fl_chart {
	const char *script; /* "bars", "lines" or "scatter" */
	const char *x_label, *y_label;
	struct fl_buffer data; /* tab-separated, under a row of headings */
};

/* Adds a cell of text to the data, without the tab or newline after it. A user's text reaches
 * gnuplot only so, and never as part of a script. */
void fl_chart_add_name(struct fl_chart *chart, const char *name);

/* Appends the chart as an <svg> element. */
bool fl_chart_draw(const struct fl_chart *chart, struct fl_buffer *out, struct fl_error *error);

#endif
