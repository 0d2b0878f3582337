#include "tools/report/series.h"

#include <float.h>
#include <math.h>

double fl_cost_ratio(long double cost, long double optimum)
{
	if (optimum == 0)
		return (double)fminl(fmaxl(cost, 1), DBL_MAX);
	return (double)fminl(cost / optimum, DBL_MAX);
}

const struct fl_series *fl_series_find(const struct fl_series_table *table, size_t run,
				       size_t group, size_t estimator, enum fl_metric metric)
{
	size_t key[] = { run, group, estimator, metric };
	size_t number = fl_map_find(&table->keys, key, sizeof(key));

	return number == FL_ABSENT ? NULL : table->series[number];
}

static struct fl_series *open_series(struct fl_series_table *table, size_t run, size_t group,
				     size_t estimator, enum fl_metric metric)
{
	size_t key[] = { run, group, estimator, metric }, known = table->keys.count;
	size_t number = fl_map_find(&table->keys, key, sizeof(key));

	if (number != FL_ABSENT)
		return table->series[number];

	struct fl_series *series = FL_ARENA_NEW(&table->arena, struct fl_series, 1);
	struct fl_series **all = fl_arena_grow(&table->arena, table->series, known, sizeof(*all));

	if (!series || !all || fl_map_add(&table->keys, key, sizeof(key)) == FL_ABSENT)
		return NULL;
	table->series = all;
	return all[known] = series;
}

/* `optimum` is the truth's value, or NaN. */
static bool add_to_series(struct fl_series_table *table, size_t run, size_t group,
			  const struct fl_journal_row *row, enum fl_metric metric, double optimum,
			  struct fl_error *error)
{
	struct fl_series *series = open_series(table, run, group, row->estimator, metric);
	struct fl_spool *spool = &table->tally->values;
	double value = row->scores.values[metric];

	if (!series)
		return fl_fail_memory(error);
	if (metric == FL_QERROR && row->estimator == table->truth) {
		/* These are all 1, and were never stored. */
		series->values.count += row->qerrors.count;
		return true;
	}
	if (metric == FL_QERROR) {
		series->unknown += row->scores.unknown;
		return fl_values_add_extent(&series->values, spool, row->qerrors, error);
	}
	series->timed_out += metric == FL_RUNTIME ? row->scores.timed_out : 0;
	if (fl_metrics[metric].relative && !isnan(optimum)) {
		series->truth_total += optimum;
		if (!fl_values_add(&series->ratios, spool, fl_cost_ratio(value, optimum), error))
			return false;
	}
	return fl_values_add(&series->values, spool, value, error);
}

static bool compare_metric(struct fl_series_table *table, const struct fl_journal_head *head,
			   const struct fl_journal_row *rows, enum fl_metric metric,
			   size_t expected, struct fl_error *error)
{
	double optimum = NAN;
	size_t present = 0;

	for (size_t i = 0; i < head->rows; i++) {
		present += isnan(rows[i].scores.values[metric]) ? 0 : 1;
		if (rows[i].estimator == table->truth)
			optimum = rows[i].scores.values[metric];
	}
	if (present < expected) {
		table->left_out[0][metric]++;
		table->left_out[head->group][metric] += head->group != 0;
		return true;
	}
	for (size_t i = 0; i < head->rows; i++) {
		if (isnan(rows[i].scores.values[metric]))
			continue;
		if (!add_to_series(table, head->run, 0, &rows[i], metric, optimum, error) ||
		    (head->group != 0 && !add_to_series(table, head->run, head->group, &rows[i],
							metric, optimum, error)))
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

bool fl_series_table_make(struct fl_series_table *table, struct fl_tally *tally, const char *truth,
			  struct fl_error *error)
{
	*table = (struct fl_series_table){ .tally = tally,
					   .truth = fl_map_find_string(&tally->estimators, truth) };
	table->left_out =
		fl_arena_alloc(&table->arena, tally->groups.count + 1, sizeof(*table->left_out));

	struct fl_journal_row *rows =
		FL_ARENA_NEW(&table->arena, struct fl_journal_row, tally->estimators.count);
	size_t expected[FL_METRICS] = { 0 }, run = FL_ABSENT;

	if (!rows || !table->left_out)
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
				correlate(&table->correlations[pair],
					  values[fl_metric_pairs[pair].x],
					  values[fl_metric_pairs[pair].y]);
		}
		if (head.run != run)
			count_offers(tally, run = head.run, expected);
		for (enum fl_metric metric = 0; metric < FL_METRICS; metric++)
			if (!compare_metric(table, &head, rows, metric, expected[metric], error))
				return false;
	}
	return true;
}

void fl_series_table_free(struct fl_series_table *table)
{
	for (size_t i = 0; i < table->keys.count; i++) {
		fl_values_free(&table->series[i]->values);
		fl_values_free(&table->series[i]->ratios);
	}
	fl_map_free(&table->keys);
	fl_arena_free(&table->arena);
}
