#include "tools/report/comparison.h"

#include <float.h>
#include <math.h>

double fl_cost_ratio(long double cost, long double optimum)
{
	if (optimum == 0)
		return (double)fminl(fmaxl(cost, 1), DBL_MAX);
	return (double)fminl(cost / optimum, DBL_MAX);
}

const struct fl_series *fl_comparison_series(const struct fl_comparison *comparison, size_t run,
					     size_t group, size_t estimator, enum fl_metric metric)
{
	size_t key[] = { run, group, estimator, metric };
	size_t number = fl_map_find(&comparison->keys, key, sizeof(key));

	return number == FL_ABSENT ? NULL : comparison->series[number];
}

static struct fl_series *open_series(struct fl_comparison *comparison, size_t run, size_t group,
				     size_t estimator, enum fl_metric metric)
{
	size_t key[] = { run, group, estimator, metric }, known = comparison->keys.count;
	size_t number = fl_map_find(&comparison->keys, key, sizeof(key));

	if (number != FL_ABSENT)
		return comparison->series[number];

	struct fl_series *series = FL_ARENA_NEW(&comparison->arena, struct fl_series, 1);
	struct fl_series **all =
		fl_arena_grow(&comparison->arena, comparison->series, known, sizeof(*all));

	if (!series || !all || fl_map_add(&comparison->keys, key, sizeof(key)) == FL_ABSENT)
		return NULL;
	comparison->series = all;
	return all[known] = series;
}

/* `optimum` is the truth's value, or NaN. */
static bool add_to_series(struct fl_comparison *comparison, size_t run, size_t group,
			  const struct fl_journal_row *row, enum fl_metric metric, double optimum,
			  struct fl_error *error)
{
	struct fl_series *series = open_series(comparison, run, group, row->estimator, metric);
	struct fl_spool *spool = &comparison->tally->values;
	double value = row->scores.values[metric];

	if (!series)
		return fl_fail_memory(error);
	if (metric == FL_QERROR && row->estimator == comparison->truth) {
		/* These are all 1, and were never stored. */
		series->values.count += row->qerrors.count;
		return true;
	}
	if (metric == FL_QERROR) {
		series->unknown += row->scores.unknown;
		return fl_tape_add_extent(&series->values, spool, row->qerrors, error);
	}
	series->timed_out += metric == FL_RUNTIME ? row->scores.timed_out : 0;
	if (fl_metrics[metric].relative && !isnan(optimum)) {
		series->truth_total += optimum;
		if (!fl_tape_add(&series->ratios, spool, fl_cost_ratio(value, optimum), error))
			return false;
	}
	return fl_tape_add(&series->values, spool, value, error);
}

static bool compare_metric(struct fl_comparison *comparison, const struct fl_journal_head *head,
			   const struct fl_journal_row *rows, enum fl_metric metric,
			   size_t expected, struct fl_error *error)
{
	double optimum = NAN;
	size_t present = 0;

	for (size_t i = 0; i < head->rows; i++) {
		present += isnan(rows[i].scores.values[metric]) ? 0 : 1;
		if (rows[i].estimator == comparison->truth)
			optimum = rows[i].scores.values[metric];
	}
	if (present < expected) {
		comparison->left_out[0][metric]++;
		comparison->left_out[head->group][metric] += head->group != 0;
		return true;
	}
	for (size_t i = 0; i < head->rows; i++) {
		if (isnan(rows[i].scores.values[metric]))
			continue;
		if (!add_to_series(comparison, head->run, 0, &rows[i], metric, optimum, error) ||
		    (head->group != 0 && !add_to_series(comparison, head->run, head->group,
							&rows[i], metric, optimum, error)))
			return false;
	}
	return true;
}

/* Welford's update, and reservoir sampling. */
static void correlate(struct fl_correlation *correlation, double x, double y)
{
	if (!(x > 0 && y > 0))
		return;

	size_t seen = correlation->count++;
	size_t slot =
		seen < FL_SCATTER_POINTS ? seen : fl_random_below(&correlation->random, seen + 1);
	double step_x = log(x) - correlation->mean_x, step_y = log(y) - correlation->mean_y;

	correlation->mean_x += step_x / (double)correlation->count;
	correlation->mean_y += step_y / (double)correlation->count;
	correlation->squares_x += step_x * (log(x) - correlation->mean_x);
	correlation->squares_y += step_y * (log(y) - correlation->mean_y);
	correlation->products += step_x * (log(y) - correlation->mean_y);
	if (slot < FL_SCATTER_POINTS) {
		correlation->points[slot][0] = x;
		correlation->points[slot][1] = y;
	}
}

static void count_offers(const struct fl_tally *tally, size_t run, size_t expected[FL_METRICS])
{
	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++) {
		expected[metric] = 0;
		for (size_t estimator = 0; estimator < tally->estimators.count; estimator++)
			expected[metric] += fl_tally_offers(tally, run, estimator, metric);
	}
}

bool fl_comparison_make(struct fl_comparison *comparison, struct fl_tally *tally, const char *truth,
			struct fl_error *error)
{
	*comparison =
		(struct fl_comparison){ .tally = tally,
					.truth = fl_map_find_string(&tally->estimators, truth) };
	comparison->left_out = fl_arena_alloc(&comparison->arena, tally->groups.count + 1,
					      sizeof(*comparison->left_out));

	struct fl_journal_row *rows =
		FL_ARENA_NEW(&comparison->arena, struct fl_journal_row, tally->estimators.count);
	size_t expected[FL_METRICS] = { 0 }, run = FL_ABSENT;

	if (!rows || !comparison->left_out)
		return fl_fail_memory(error);
	for (uint64_t offset = 0; offset < fl_spool_size(&tally->journal);) {
		struct fl_journal_head head;

		if (!fl_spool_read(&tally->journal, offset, &head, sizeof(head), error))
			return false;
		offset += sizeof(head);
		for (size_t i = 0; i < head.rows; i++, offset += sizeof(*rows)) {
			const double *values = rows[i].scores.values;

			if (!fl_spool_read(&tally->journal, offset, &rows[i], sizeof(*rows), error))
				return false;
			for (size_t pair = 0; pair < FL_METRIC_PAIRS; pair++)
				correlate(&comparison->correlations[pair],
					  values[fl_metric_pairs[pair].x],
					  values[fl_metric_pairs[pair].y]);
		}
		if (head.run != run)
			count_offers(tally, run = head.run, expected);
		for (enum fl_metric metric = 0; metric < FL_METRICS; metric++)
			if (!compare_metric(comparison, &head, rows, metric, expected[metric],
					    error))
				return false;
	}
	return true;
}

void fl_comparison_free(struct fl_comparison *comparison)
{
	for (size_t i = 0; i < comparison->keys.count; i++) {
		fl_tape_free(&comparison->series[i]->values);
		fl_tape_free(&comparison->series[i]->ratios);
	}
	fl_map_free(&comparison->keys);
	fl_arena_free(&comparison->arena);
}
