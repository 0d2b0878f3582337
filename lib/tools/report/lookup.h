/* Reading a summary (see report/summary.h). A part is the summary or one of its groups. */
#ifndef FL_REPORT_LOOKUP_H
#define FL_REPORT_LOOKUP_H

#include <jansson.h>

#include "tools/report/metric.h"

/* part[section][estimator][metric][statistic], or NaN. The section is "estimators" or "spread". */
double fl_summary_number(const json_t *part, const char *section, const char *estimator,
			 enum fl_metric metric, const char *statistic);

bool fl_summary_has(const json_t *part, enum fl_metric metric);

/* A numeric member, or 0; a string member, or "". */
long long fl_summary_count(const json_t *object, const char *key);
double fl_summary_real(const json_t *object, const char *key);
const char *fl_summary_text(const json_t *object, const char *key);

#endif
