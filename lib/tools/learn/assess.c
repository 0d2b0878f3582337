#include "tools/learn/assess.h"

#include <math.h>
#include <stdlib.h>

#include "filter/system/team.h"
#include "tools/ppc/cost.h"

/* Q-Errors are counted in bins of ln q, which gives percentiles to a twentieth of a percent. */
enum { BINS_A_UNIT = 1000, BINS = 50 * BINS_A_UNIT };

struct assessment {
	const struct fl_assessor *assessor;
	const struct fl_examples *examples;
	struct fl_db_group *database;
	bool by_truth;
	double *costs;
	double *losses; /* these two are NULL if only costs are wanted */
	size_t *bins;	/* BINS a thread */
};

static void count_errors(const struct fl_example *example, const double *estimates, size_t *bins)
{
	for (uint32_t i = 0; i < example->encoded.graph->node_count; i++)
		if (!isnan(example->log_truth[i]))
			bins[(size_t)fmin(
				0.5 + BINS_A_UNIT * fabs(log(estimates[i]) - example->log_truth[i]),
				BINS - 1)]++;
}

static bool assess_one(const struct assessment *assessment, size_t thread, size_t index,
		       struct fl_db *db, struct fl_error *error)
{
	const struct fl_example *example = assessment->examples->items[index];
	struct fl_workspace *workspace = &assessment->assessor->workspaces[thread];
	const double *estimates = assessment->by_truth ? example->truth : workspace->estimates;

	if (!assessment->by_truth &&
	    !fl_model_estimate(assessment->assessor->model, &example->encoded, &workspace->pass,
			       workspace->estimates, error))
		return false;
	if (db)
		return fl_ppc_cost(db, example->sql, example->subplans, estimates, example->truth,
				   &assessment->costs[index], error);
	if (!fl_example_use(example, workspace->solver, error) ||
	    !fl_plan_cost(workspace->solver, estimates, example->truth, &assessment->costs[index],
			  NULL, error))
		return false;
	if (!assessment->losses)
		return true;
	count_errors(example, estimates, assessment->bins + thread * BINS);
	return fl_flow_loss(workspace->solver, estimates, example->truth,
			    &assessment->losses[index], NULL, error);
}

static bool assess_share(void *context, size_t thread, struct fl_error *error)
{
	const struct assessment *assessment = context;
	struct fl_db *db = assessment->database ? fl_db_take(assessment->database, error) : NULL;
	bool ok = db || !assessment->database;

	for (size_t i = thread; ok && i < assessment->examples->count;
	     i += assessment->assessor->threads)
		ok = assess_one(assessment, thread, i, db, error) ||
		     fl_fail_at(error, "%.200s", assessment->examples->items[i]->id);
	fl_db_release(db);
	return ok;
}

bool fl_assess_plans(const struct fl_assessor *assessor, const struct fl_examples *examples,
		     struct fl_db_group *database, bool by_truth, double *costs,
		     struct fl_error *error)
{
	struct assessment assessment = { assessor, examples, database, by_truth, NULL, NULL, NULL };

	assessment.costs = costs;
	return fl_team_run(assessor->threads, assess_share, &assessment, error);
}

static double percentile(const size_t *bins, double fraction)
{
	size_t total = 0, bin = 0;

	for (size_t i = 0; i < BINS; i++)
		total += bins[i];
	for (size_t seen = bins[0]; (double)seen < fraction * (double)total;)
		seen += bins[++bin];
	return exp((double)bin / BINS_A_UNIT);
}

static void add_curve(const struct assessment *assessment, struct fl_buffer *json)
{
	double cost = 0, optimal_cost = 0, loss = 0, optimal_loss = 0;

	for (size_t i = BINS; i < assessment->assessor->threads * BINS; i++)
		assessment->bins[i % BINS] += assessment->bins[i];
	for (size_t i = 0; i < assessment->examples->count; i++) {
		cost += assessment->costs[i];
		loss += assessment->losses[i];
		optimal_cost += assessment->examples->items[i]->optimal_cost;
		optimal_loss += assessment->examples->items[i]->optimal_loss;
	}
	fl_buffer_format(
		json,
		"{\"qerror\":{\"p50\":%.4g,\"p90\":%.4g,\"p99\":%.4g},\"pcost\":%.5g,\"flowloss\":%.5g}",
		percentile(assessment->bins, 0.5), percentile(assessment->bins, 0.9),
		percentile(assessment->bins, 0.99), optimal_cost > 0 ? cost / optimal_cost : 1,
		loss / optimal_loss);
}

bool fl_assess_curve(const struct fl_assessor *assessor, const struct fl_examples *examples,
		     struct fl_buffer *json, struct fl_error *error)
{
	struct assessment assessment = { .assessor = assessor,
					 .examples = examples,
					 .costs = calloc(examples->count, sizeof(double)),
					 .losses = calloc(examples->count, sizeof(double)),
					 .bins = calloc(assessor->threads * BINS, sizeof(size_t)) };
	const bool ok = assessment.costs && assessment.losses && assessment.bins
				? fl_team_run(assessor->threads, assess_share, &assessment, error)
				: fl_fail_memory(error);

	if (ok)
		add_curve(&assessment, json);
	free(assessment.costs);
	free(assessment.losses);
	free(assessment.bins);
	return ok;
}
