/* Plots as inline SVG, styled by the page in report/page.c. Each is a <figure>. */
#ifndef FL_REPORT_CHARTS_H
#define FL_REPORT_CHARTS_H

#include <jansson.h>

#include "core/base/buffer.h"
#include "tools/report/metric.h"

/* A bar for each estimator: its total relative to the truth's. */
void fl_chart_totals(json_t *summary, enum fl_metric metric, struct fl_buffer *out);

/* Each estimator's median and tail: of Q-Error, or of a cost's ratio to the truth's. */
void fl_chart_percentiles(json_t *summary, enum fl_metric metric, struct fl_buffer *out);

/* `points` holds [x, y] pairs of positive numbers. */
void fl_chart_scatter(const json_t *summary, const struct fl_metric_pair *pair,
		      const json_t *points, struct fl_buffer *out);

#endif
