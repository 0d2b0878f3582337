/* The charts of the estimators' page. */
#ifndef FL_REPORT_CHARTS_H
#define FL_REPORT_CHARTS_H

#include <jansson.h>

#include "core/base/buffer.h"

/* A <figure> for each chart that the summary has numbers for; where one cannot be drawn, the page
 * says why. `points` comes from fl_scatter_points. */
void fl_print_charts(json_t *summary, const json_t *points, struct fl_buffer *out);

#endif
