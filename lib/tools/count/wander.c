#include "tools/count/wander.h"

#include <math.h>

#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "tools/count/route.h"

#define WALKS_IN_BATCH 1000
/* With fewer, a sample's variance says too little to stop on. */
#define SUCCESSES_TO_STOP 100
#define NORMAL_QUANTILE_975 1.959963984540054

struct wanderer {
	struct fl_session session;
	struct fl_wander_options options;
};

/* The walks to one sub-plan so far. One that failed has weight 0. */
struct tally {
	double walks, successes, sum, sum_of_squares;
	bool wanted;	     /* it needs more walks itself */
	bool on_wanted_path; /* it or some descendant does */
};

struct sampling {
	const struct fl_wander_options *options;
	struct fl_walk_graph graph;
	struct fl_route route;
	struct fl_random random;
	struct tally *tallies;			   /* by node */
	struct fl_walks depths[FL_MAX_TABLES + 1]; /* the batch at each node on the current path */
	double *estimates, *lows, *highs;	   /* by node */
};

static struct tally *tally_of(const struct sampling *work, const struct fl_route_node *node)
{
	return &work->tallies[node - work->route.nodes];
}

/* Half the 95% interval, as a fraction of the estimate. The last term keeps it open when all walks
 * agree, since up to 3 in n could differ unseen. */
static double relative_error(const struct tally *tally)
{
	const double n = tally->walks;
	const double spread = n * tally->sum_of_squares / tally->sum / tally->sum - 1;

	return hypot(NORMAL_QUANTILE_975 * sqrt(fmax(spread, 0) / fmax(n - 1, 1)), 3 / n);
}

/* Sends the batch at `node`, which began as `started` walks, down to its descendants. */
static void walk_below(struct sampling *work, const struct fl_route_node *node, size_t depth,
		       size_t started)
{
	for (const struct fl_route_node *child = node->first_child; child != NULL;
	     child = child->next_sibling) {
		struct tally *tally = tally_of(work, child);
		struct fl_walks *walks = &work->depths[depth + 1];

		if (!tally->on_wanted_path)
			continue;
		fl_walks_extend(&work->graph, &child->step, &work->depths[depth], walks, NULL,
				&work->random);
		tally->walks += (double)started;
		tally->successes += (double)walks->count;
		for (size_t walk = 0; walk < walks->count; walk++) {
			tally->sum += walks->weights[walk];
			tally->sum_of_squares += walks->weights[walk] * walks->weights[walk];
		}
		walk_below(work, child, depth + 1, started);
	}
}

/* Marks the paths that need another batch, and returns whether `node` is on one. */
static bool mark_wanted(struct sampling *work, const struct fl_route_node *node)
{
	struct tally *tally = tally_of(work, node);

	if (tally->successes >= SUCCESSES_TO_STOP &&
	    relative_error(tally) <= work->options->target_error)
		tally->wanted = false;
	tally->on_wanted_path = tally->wanted;
	for (const struct fl_route_node *child = node->first_child; child != NULL;
	     child = child->next_sibling)
		tally->on_wanted_path |= mark_wanted(work, child);
	return tally->on_wanted_path;
}

static double round_to_six_digits(double value)
{
	const double scale = value > 0 && value < 1e5 ? pow(10, 5 - floor(log10(value))) : 1;

	return round(value * scale) / scale;
}

static void conclude_below(struct sampling *work, const struct fl_route_node *node)
{
	const size_t parent = (size_t)(node - work->route.nodes);

	for (const struct fl_route_node *child = node->first_child; child != NULL;
	     child = child->next_sibling) {
		const size_t i = (size_t)(child - work->route.nodes);
		const struct tally *tally = &work->tallies[i];
		const double largest_group = (double)child->step.index->largest_group;

		if (tally->successes > 0) {
			/* Weights are skewed to the right, so the interval is drawn on a log scale.
			 */
			const double factor = node->tables == 0 ? 1 : exp(relative_error(tally));
			const double mean = tally->sum / tally->walks;

			work->estimates[i] = round_to_six_digits(mean);
			work->lows[i] = round_to_six_digits(mean / factor);
			work->highs[i] = round_to_six_digits(mean * factor);
		} else {
			/* As if half a walk had made the last step. */
			const double guess = work->estimates[parent] /
					     (2 * fmax(work->tallies[parent].successes, 1));

			work->estimates[i] = round_to_six_digits(fmax(guess, 1));
			work->lows[i] = 0;
			work->highs[i] =
				fmax(work->estimates[i], work->highs[parent] * largest_group);
		}
		conclude_below(work, child);
	}
}

static bool allocate(struct sampling *work, struct fl_error *error)
{
	const struct fl_bound_query *bound = work->graph.bound;
	const size_t count = work->route.count;

	work->tallies = FL_ARENA_NEW(bound->arena, struct tally, count);
	work->estimates = FL_ARENA_NEW(bound->arena, double, count);
	work->lows = FL_ARENA_NEW(bound->arena, double, count);
	work->highs = FL_ARENA_NEW(bound->arena, double, count);
	if (!work->tallies || !work->estimates || !work->lows || !work->highs)
		return fl_fail_memory(error);
	for (size_t depth = 0; depth <= bound->query.table_count; depth++)
		if (!fl_walks_allocate(&work->graph, &work->depths[depth], WALKS_IN_BATCH, error))
			return false;
	return true;
}

static bool sample(struct sampling *work, struct fl_error *error)
{
	if (!fl_route_choose(&work->route, &work->graph, &work->random, error) ||
	    !allocate(work, error))
		return false;

	const struct fl_route_node *root = &work->route.nodes[work->route.count - 1];

	for (size_t i = 0; i < work->graph.bound->subplan_count; i++)
		work->tallies[i].wanted = true;
	for (size_t left = work->options->walks; left > 0 && mark_wanted(work, root);) {
		const size_t batch = left < WALKS_IN_BATCH ? left : WALKS_IN_BATCH;

		fl_walks_start(&work->depths[0], batch);
		walk_below(work, root, 0, batch);
		left -= batch;
	}
	conclude_below(work, root);
	return true;
}

static bool count_unreachable(struct fl_task *task, struct sampling *work, struct fl_error *error)
{
	struct fl_bound_query *bound = work->graph.bound;
	size_t counted = 0, timed_out = 0;

	for (size_t i = 0; i < bound->subplan_count; i++) {
		long double count = 0;

		if (work->route.nodes[i].reachable)
			continue;
		if (!fl_bound_query_count_by_sql(bound, bound->subplans[i], &count, error))
			return false;
		work->estimates[i] = work->lows[i] = work->highs[i] = (double)count;
		counted++;
		timed_out += isnan(count) != 0;
	}
	if (counted > 0)
		fl_task_warn(task, false,
			     "%zu sub-plans cannot be walked in memory and were left to COUNT(*); "
			     "%zu of them timed out and are null",
			     counted, timed_out);
	return true;
}

static bool estimate_query(struct fl_task *task, struct fl_bound_query *bound,
			   struct fl_error *error)
{
	const struct wanderer *wanderer = task->context;
	struct fl_record *record = bound->record;
	struct sampling work = {
		.options = &wanderer->options,
		.graph.bound = bound,
		.random =
			fl_random_stream(wanderer->options.seed, fl_record_label(record, "id", "")),
	};
	const bool succeeded = sample(&work, error) && count_unreachable(task, &work, error);

	for (size_t depth = 0; depth <= bound->query.table_count; depth++)
		fl_walks_free(&work.graph, &work.depths[depth]);
	fl_walk_graph_free(&work.graph);
	if (!succeeded)
		return false;
	fl_record_set_numbers(record, FL_PATH("cards", "wanderjoin"), work.estimates,
			      bound->subplan_count);
	fl_scores_outdate(record, "wanderjoin");
	fl_record_set_numbers(record, FL_PATH("intervals", "wanderjoin", "low"), work.lows,
			      bound->subplan_count);
	fl_record_set_numbers(record, FL_PATH("intervals", "wanderjoin", "high"), work.highs,
			      bound->subplan_count);
	return true;
}

static bool estimate_record(struct fl_task *task, struct fl_error *error)
{
	return fl_bound_query_run(task, estimate_query, error);
}

int fl_wander_run(struct fl_filter *filter, const struct fl_wander_options *options)
{
	struct wanderer wanderer = { .session.store.repeatable_order = true, .options = *options };
	struct fl_error error;

	if (options->walks == 0)
		wanderer.options.walks =
			options->target_error > 0 ? FL_DEFAULT_WALKS_FOR_TARGET : FL_DEFAULT_WALKS;
	filter->work = estimate_record;

	const int status = fl_session_open(&wanderer.session, &options->session, filter, &error)
				   ? fl_filter_run(filter)
				   : fl_filter_give_up(filter, &error);

	fl_session_close(&wanderer.session);
	return status;
}
