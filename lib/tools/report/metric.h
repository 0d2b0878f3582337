/* What estimators are compared by. */
#ifndef FL_REPORT_METRIC_H
#define FL_REPORT_METRIC_H

#include <stdbool.h>

enum fl_metric { FL_QERROR, FL_PCOST, FL_PERROR, FL_FLOWLOSS, FL_PPC, FL_RUNTIME, FL_METRICS };

struct fl_metric_names {
	const char *key; /* in records and in the summary */
	const char *title;
	bool relative; /* it is also given as a ratio to the truth's */
};

extern const struct fl_metric_names fl_metrics[FL_METRICS];

/* The numbers that describe a metric. Those from "relative" on are ratios to the truth's. */
enum { FL_PLAIN_STATISTICS = 5, FL_STATISTICS = 9 };
extern const char *const fl_statistics[FL_STATISTICS];

/* Pairs of metrics of which the first should predict the second. */
enum { FL_METRIC_PAIRS = 2 };
struct fl_metric_pair {
	const char *key;
	enum fl_metric x, y;
};

extern const struct fl_metric_pair fl_metric_pairs[FL_METRIC_PAIRS];

#endif
