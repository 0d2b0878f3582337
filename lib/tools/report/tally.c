#include "tools/report/tally.h"

#include <math.h>

#include "core/base/random.h"

enum distinct_kind { TEMPLATE, OPTIMAL_PLAN };

static void widen(struct fl_count_range *range, size_t value)
{
	if (value == FL_ABSENT)
		return;
	if (range->seen++ == 0 || value < range->min)
		range->min = value;
	if (value > range->max)
		range->max = value;
}

static bool count_if_new(struct fl_tally *tally, size_t group, enum distinct_kind kind,
			 uint64_t hash, size_t *count)
{
	uint64_t key[] = { group, kind, hash };
	size_t known = tally->distinct.count;
	size_t number = fl_map_add(&tally->distinct, key, sizeof(key));

	*count += number == known;
	return number != FL_ABSENT;
}

static bool describe_query(struct fl_tally *tally, size_t group, const struct fl_measurement *query)
{
	struct fl_query_counts *workload = group ? &tally->workloads[group - 1] : &tally->whole;

	if (!query) {
		workload->errors++;
		return true;
	}
	workload->queries++;
	workload->subplans += query->subplans;
	workload->unknown += query->unknown;
	workload->with_plan += query->has_plan;
	widen(&workload->tables, query->tables);
	widen(&workload->joins, query->joins);
	return (!query->template ||
		count_if_new(tally, group, TEMPLATE, fl_hash_string(query->template, 0),
			     &workload->templates)) &&
	       (!query->has_plan || count_if_new(tally, group, OPTIMAL_PLAN, query->plan_hash,
						 &workload->optimal_plans));
}

static bool find_group(struct fl_tally *tally, const char *key, size_t *group)
{
	size_t known = tally->groups.count, number = fl_map_add_string(&tally->groups, key);

	*group = number + 1;
	if (number != known)
		return number != FL_ABSENT;
	tally->workloads =
		fl_arena_grow(&tally->arena, tally->workloads, known, sizeof(*tally->workloads));
	if (tally->workloads)
		tally->workloads[known] = (struct fl_query_counts){ 0 };
	return tally->workloads != NULL;
}

static bool add_row(struct fl_tally *tally, size_t run, const struct fl_measured *estimate,
		    struct fl_error *error)
{
	struct fl_journal_row row = {
		.estimator = fl_map_add_string(&tally->estimators, estimate->name),
		.scores = estimate->scores,
		.qerrors = { fl_spool_size(&tally->values), estimate->known },
	};

	if (row.estimator == FL_ABSENT)
		return fl_fail_memory(error);
	if (row.estimator >= FL_MAX_ESTIMATORS)
		return fl_fail(error, "more than %d estimators: choose some with --est",
			       FL_MAX_ESTIMATORS);
	for (enum fl_metric metric = 0; metric < FL_METRICS; metric++) {
		size_t key[] = { run, row.estimator, metric };

		if (!isnan(row.scores.values[metric]) &&
		    fl_map_add(&tally->offered, key, sizeof(key)) == FL_ABSENT)
			return fl_fail_memory(error);
	}
	return (!estimate->qerrors || fl_spool_append(&tally->values, estimate->qerrors,
						      estimate->known * sizeof(double), error)) &&
	       fl_spool_append(&tally->journal, &row, sizeof(row), error);
}

bool fl_tally_add(struct fl_tally *tally, size_t run, const char *group,
		  const struct fl_measurement *measurement, struct fl_error *error)
{
	struct fl_journal_head head = { .run = run };

	if (run >= tally->runs)
		tally->runs = run + 1;
	if (!describe_query(tally, 0, measurement) ||
	    (group && !(find_group(tally, group, &head.group) &&
			describe_query(tally, head.group, measurement))))
		return fl_fail_memory(error);
	if (!measurement)
		return true;
	head.rows = measurement->estimate_count;
	if (!fl_spool_append(&tally->journal, &head, sizeof(head), error))
		return false;
	for (size_t i = 0; i < head.rows; i++)
		if (!add_row(tally, run, &measurement->estimates[i], error))
			return false;
	return true;
}

bool fl_tally_offers(const struct fl_tally *tally, size_t run, size_t estimator,
		     enum fl_metric metric)
{
	size_t key[] = { run, estimator, metric };

	return fl_map_find(&tally->offered, key, sizeof(key)) != FL_ABSENT;
}

void fl_tally_free(struct fl_tally *tally)
{
	fl_map_free(&tally->estimators);
	fl_map_free(&tally->groups);
	fl_map_free(&tally->offered);
	fl_map_free(&tally->distinct);
	fl_spool_free(&tally->journal);
	fl_spool_free(&tally->values);
	fl_arena_free(&tally->arena);
}
