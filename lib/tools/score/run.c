#include "tools/score/run.h"

#include "loss/dot.h"
#include "tools/score/sweep.h"

static bool draw(const struct fl_scorer *scorer, const char *name, struct fl_error *error)
{
	struct fl_task *task = scorer->task;
	const double *rows = fl_scorer_read(scorer, name, error);
	double *costs = FL_ARENA_NEW(task->arena, double, scorer->graph->edge_count);
	double *flows = FL_ARENA_NEW(task->arena, double, scorer->graph->edge_count);
	const char *title = fl_arena_format(task->arena, "%s: cards.%s",
					    fl_record_label(task->record, "id", "query"), name);
	uint32_t path[FL_MAX_TABLES];
	const struct fl_picture picture = { .aliases = scorer->subplans->aliases,
					    .title = title,
					    .rows = rows,
					    .costs = costs,
					    .flows = flows,
					    .path = path };
	double cost;

	if (!rows)
		return false;
	if (!costs || !flows || !title)
		return fl_fail_memory(error);
	task->replaced = fl_edge_costs(scorer->solver, rows, costs, error) &&
			 fl_edge_flows(scorer->solver, rows, flows, error) &&
			 fl_plan_cost(scorer->solver, rows, rows, &cost, path, error) &&
			 fl_dot_write(&task->output, scorer->graph, &picture, error);
	return task->replaced;
}

static bool work(struct fl_task *task, struct fl_error *error)
{
	struct fl_scorer *scorer = task->worker;
	const struct fl_score_options *options = scorer->options;
	const char *chosen = options->estimate_count > 0 ? options->estimates[0] : options->truth;

	if (!fl_scorer_begin(scorer, task, error))
		return false;
	if (options->dot)
		return draw(scorer, chosen, error);
	if (options->swept_count > 0)
		return fl_sweep(scorer, chosen, error);
	return fl_scorer_score_all(scorer, error);
}

static void *open_worker(void *context, struct fl_error *error)
{
	return fl_scorer_create(context, error);
}

static void close_worker(void *worker)
{
	fl_scorer_free(worker);
}

int fl_score_run(struct fl_filter filter, struct fl_score_options options)
{
	/* A picture needs no other vector than its own. */
	if (options.dot && options.estimate_count > 0)
		options.truth = options.estimates[0];
	filter.context = &options;
	filter.consumes = options.dot;
	filter.open_worker = open_worker;
	filter.close_worker = close_worker;
	filter.work = work;
	return fl_filter_run(&filter);
}
