/* The estimators side by side. For each metric, a query counts only if every estimator that has
 * the metric anywhere in the same run has it for this query. */
#ifndef FL_REPORT_SERIES_H
#define FL_REPORT_SERIES_H

#include "core/base/random.h"
#include "tools/report/tally.h"

enum { FL_SCATTER_POINTS = 1500 };

/* One estimator's values of one metric, in one group of one run. */
struct fl_series {
	struct fl_spooled_values values, ratios;
	long double truth_total;
	size_t unknown, timed_out;
};

/* The moments of two metrics' logarithms, and a uniform sample of the pairs themselves. */
struct fl_correlation {
	size_t count;
	double mean_x, mean_y, squares_x, squares_y, products;
	double points[FL_SCATTER_POINTS][2];
	struct fl_random random;
};

struct fl_series_table {
	struct fl_tally *tally;
	size_t truth;			/* its number among the estimators, or FL_ABSENT */
	size_t (*left_out)[FL_METRICS]; /* queries, by group */
	struct fl_correlation correlations[FL_METRIC_PAIRS];
	struct fl_map keys;
	struct fl_series **series;
	struct fl_arena arena;
};

/* Free the table whether or not this succeeds, and before the tally. */
bool fl_series_table_make(struct fl_series_table *table, struct fl_tally *tally, const char *truth,
			  struct fl_error *error);

/* NULL if no query counts. */
const struct fl_series *fl_series_find(const struct fl_series_table *table, size_t run,
				       size_t group, size_t estimator, enum fl_metric metric);

/* 0/0 is 1. A denominator of 0 otherwise counts as 1, as a cardinality does. */
double fl_cost_ratio(long double cost, long double optimum);

void fl_series_table_free(struct fl_series_table *table);

#endif
