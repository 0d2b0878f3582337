#include "tools/report/summary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* One estimator's statistics for one metric, over the runs so far. */
struct moments {
	size_t runs[FL_STATISTICS];
	long double mean[FL_STATISTICS], squares[FL_STATISTICS];
	size_t count, unknown, timed_out;
	bool present;
};

/* Takes over `value`, which is NULL if memory ran out. */
static bool put(json_t *object, const char *key, json_t *value)
{
	return json_object_set_new_nocheck(object, key, value) == 0;
}

static bool put_count(json_t *object, const char *key, size_t count)
{
	return put(object, key, json_integer((json_int_t)count));
}

static json_t *number_or_null(double value)
{
	return isfinite(value) ? json_real(value) : json_null();
}

/* The member `key` of `object`, made if need be. */
static json_t *branch(json_t *object, const char *key)
{
	if (!json_object_get(object, key) && !put(object, key, json_object()))
		return NULL;
	return json_object_get(object, key);
}

static void add_moment(struct moments *moments, size_t statistic, double value)
{
	long double step = value - moments->mean[statistic];

	moments->mean[statistic] += step / ++moments->runs[statistic];
	moments->squares[statistic] += step * (value - moments->mean[statistic]);
}

static bool add_run(struct moments *moments, const struct fl_series *series, bool all_ones,
		    const struct fl_spool *spool, struct fl_error *error)
{
	struct fl_distribution values = { 1, 1, 1, 1, 1, 1 }, ratios = { 0 };

	moments->present = true;
	moments->count += series->values.count;
	moments->unknown += series->unknown;
	moments->timed_out += series->timed_out;
	if (series->values.count == 0)
		return true;
	if ((!all_ones && !fl_values_describe(&series->values, spool, &values, error)) ||
	    (series->ratios.count && !fl_values_describe(&series->ratios, spool, &ratios, error)))
		return false;

	double statistics[FL_STATISTICS] = {
		values.mean, values.p50, values.p90,
		values.p99,  values.max, fl_cost_ratio(values.total, series->truth_total),
		ratios.p50,  ratios.p90, ratios.p99,
	};

	for (size_t i = 0; i < (series->ratios.count ? FL_STATISTICS : FL_PLAIN_STATISTICS); i++)
		add_moment(moments, i, statistics[i]);
	return true;
}

static bool put_moments(json_t *part, const char *name, enum fl_metric metric,
			const struct moments *moments)
{
	const char *key = fl_metrics[metric].key;
	json_t *object = branch(branch(json_object_get(part, "estimators"), name), key);
	json_t *spread = json_object_get(part, "spread");
	bool ok = true;

	for (size_t i = 0; i < FL_STATISTICS; i++) {
		size_t runs = moments->runs[i];

		if (runs > 0)
			ok &= put(object, fl_statistics[i],
				  number_or_null((double)moments->mean[i]));
		if (runs > 1)
			ok &= put(branch(branch(spread, name), key), fl_statistics[i],
				  number_or_null((double)sqrtl(moments->squares[i] / (runs - 1))));
	}
	return ok && put_count(object, "count", moments->count) &&
	       (metric != FL_QERROR || put_count(object, "unknown", moments->unknown)) &&
	       (metric != FL_RUNTIME || put_count(object, "timed_out", moments->timed_out));
}

static bool put_estimator(json_t *part, const struct fl_series_table *table, size_t group,
			  size_t estimator, size_t *timed_out, struct fl_error *error)
{
	const struct fl_tally *tally = table->tally;

	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++) {
		bool all_ones = metric == FL_QERROR && estimator == table->truth;
		struct moments moments = { 0 };

		for (size_t run = 0; run < tally->runs; run++) {
			const struct fl_series *series =
				fl_series_find(table, run, group, estimator, metric);

			if (series && !add_run(&moments, series, all_ones, &tally->values, error))
				return false;
		}
		*timed_out += moments.timed_out;
		if (moments.present &&
		    !put_moments(part, tally->estimators.keys[estimator].text, metric, &moments))
			return fl_fail_memory(error);
	}
	return true;
}

static json_t *range_to_json(const struct fl_count_range *range)
{
	if (range->seen == 0)
		return json_null();
	return json_pack("{sIsI}", "min", (json_int_t)range->min, "max", (json_int_t)range->max);
}

static bool put_workload(json_t *object, const struct fl_query_counts *workload)
{
	return put_count(object, "queries", workload->queries) &&
	       put_count(object, "subplans", workload->subplans) &&
	       put_count(object, "templates", workload->templates) &&
	       put(object, "tables", range_to_json(&workload->tables)) &&
	       put(object, "joins", range_to_json(&workload->joins)) &&
	       (workload->with_plan ? put_count(object, "optimal_plans", workload->optimal_plans)
				    : put(object, "optimal_plans", json_null()));
}

static bool put_part(json_t *part, const struct fl_series_table *table, size_t group, bool seeds,
		     struct fl_error *error)
{
	const struct fl_tally *tally = table->tally;
	const struct fl_query_counts *workload =
		group ? &tally->workloads[group - 1] : &tally->whole;
	size_t timed_out = 0;

	if (!put_count(part, "queries", workload->queries) ||
	    !put_count(part, "errors", workload->errors) || !branch(part, "estimators") ||
	    (seeds && !branch(part, "spread")))
		return fl_fail_memory(error);
	/* The truth comes last, as the line to measure the others by. */
	for (size_t estimator = 0; estimator < tally->estimators.count; estimator++)
		if (estimator != table->truth &&
		    !put_estimator(part, table, group, estimator, &timed_out, error))
			return false;
	if (table->truth != FL_ABSENT &&
	    !put_estimator(part, table, group, table->truth, &timed_out, error))
		return false;

	bool ok = put_count(part, "unknown", workload->unknown) &&
		  put_count(part, "timed_out", timed_out) && branch(part, "left_out") &&
		  put_workload(branch(part, "workload"), workload);

	for (enum fl_metric metric = 0; ok && metric < FL_METRICS; metric++)
		if (table->left_out[group][metric] > 0)
			ok = put_count(branch(part, "left_out"), fl_metrics[metric].key,
				       table->left_out[group][metric]);
	return ok || fl_fail_memory(error);
}

static bool put_correlations(json_t *object, const struct fl_series_table *table)
{
	bool ok = object != NULL;

	for (size_t i = 0; ok && i < FL_METRIC_PAIRS; i++) {
		const struct fl_correlation *pair = &table->correlations[i];
		double pearson = pair->products / sqrt(pair->squares_x * pair->squares_y);

		if (pair->count > 0)
			ok = put(object, fl_metric_pairs[i].key,
				 json_pack("{sIso}", "count", (json_int_t)pair->count,
					   "log_pearson", number_or_null(pearson)));
	}
	return ok;
}

/* So that template 2a comes before 10a. */
static int compare_naturally(const void *left, const void *right)
{
	return strverscmp(*(const char *const *)left, *(const char *const *)right);
}

static bool put_groups(json_t *summary, const struct fl_series_table *table, bool seeds,
		       struct fl_error *error)
{
	const struct fl_map *groups = &table->tally->groups;
	const char **keys = calloc(groups->count + 1, sizeof(*keys));
	bool ok = true;

	if (!keys)
		return fl_fail_memory(error);
	for (size_t i = 0; i < groups->count; i++)
		keys[i] = groups->keys[i].text;
	qsort(keys, groups->count, sizeof(*keys), compare_naturally);
	for (size_t i = 0; ok && i < groups->count; i++)
		ok = put_part(branch(branch(summary, "groups"), keys[i]), table,
			      fl_map_find_string(groups, keys[i]) + 1, seeds, error);
	free(keys);
	return ok;
}

bool fl_summarise(json_t *summary, const struct fl_series_table *table, bool seeds,
		  struct fl_error *error)
{
	if (!put_part(summary, table, 0, seeds, error))
		return false;
	if ((seeds && !put_count(summary, "runs", table->tally->runs)) ||
	    !put_correlations(branch(summary, "correlations"), table))
		return fl_fail_memory(error);
	return put_groups(summary, table, seeds, error);
}

json_t *fl_scatter_points(const struct fl_series_table *table)
{
	json_t *all = json_array();
	int failed = 0;

	for (size_t pair = 0; pair < FL_METRIC_PAIRS; pair++) {
		const struct fl_correlation *correlation = &table->correlations[pair];
		json_t *points = json_array();

		for (size_t i = 0; i < correlation->count && i < FL_SCATTER_POINTS; i++)
			failed |= json_array_append_new(points,
							json_pack("[ff]", correlation->points[i][0],
								  correlation->points[i][1]));
		failed |= json_array_append_new(all, points);
	}
	if (!failed)
		return all;
	json_decref(all);
	return NULL;
}
