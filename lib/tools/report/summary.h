/* The summary is the object that `ceb-report --json` prints; ceb-report(1) lists its members.
 * Every other form of the report is made from it. */
#ifndef FL_REPORT_SUMMARY_H
#define FL_REPORT_SUMMARY_H

#include <jansson.h>

#include "tools/report/series.h"

/* Adds the counts, estimators, workload, correlations and groups to `summary`. With `seeds`,
 * statistics are means over the runs, and their spread is given. */
bool fl_summarise(json_t *summary, const struct fl_series_table *table, bool seeds,
		  struct fl_error *error);

/* An array, for each pair of metrics, of [x, y] points. NULL if memory ran out. */
json_t *fl_scatter_points(const struct fl_series_table *table);

#endif
