#include "tools/score/scorer.h"

#include <stdlib.h>
#include <string.h>

#include "filter/record/constants.h"
#include "filter/record/graph.h"
#include "filter/record/scores.h"
#include "filter/record/vectors.h"

struct fl_scorer *fl_scorer_create(const struct fl_score_options *options, struct fl_error *error)
{
	struct fl_scorer *scorer = calloc(1, sizeof(*scorer));

	if (!scorer) {
		fl_error_set(error, "out of memory");
		return NULL;
	}
	scorer->options = options;
	scorer->graphs.makes_join_spaces = options->cost == FL_POSTGRES_COST;
	scorer->solver = fl_solver_create(error);
	if (scorer->solver &&
	    (options->cost == FL_POSTGRES_COST ||
	     fl_solver_set_cost_model(scorer->solver, (enum fl_cost_model)options->cost,
				      options->lambda, error)))
		return scorer;
	fl_scorer_free(scorer);
	return NULL;
}

void fl_scorer_free(struct fl_scorer *scorer)
{
	fl_solver_free(scorer->solver);
	fl_graph_cache_free(&scorer->graphs);
	free(scorer);
}

static bool find_graph(struct fl_scorer *scorer, struct fl_error *error)
{
	const struct fl_named_graph *found =
		fl_record_graph(scorer->task->record, &scorer->graphs, error);

	if (!found)
		return false;
	scorer->subplans = &found->subplans;
	scorer->graph = found->graph;
	if (scorer->options->cost != FL_POSTGRES_COST)
		return fl_solver_use(scorer->solver, scorer->graph, error);

	const struct fl_postgres_constants *constants =
		fl_record_constants(scorer->task->record, found, error);

	return constants &&
	       (fl_solver_use_postgres(scorer->solver, found->space, constants, error) ||
		fl_record_blame(FL_PATH("cost_constants"), error));
}

double *fl_scorer_read(const struct fl_scorer *scorer, const char *name, struct fl_error *error)
{
	const struct fl_score_options *options = scorer->options;

	return fl_scores_read_cards(scorer->task, name, options->truth, scorer->graph->node_count,
				    options->unknown, error);
}

bool fl_scorer_begin(struct fl_scorer *scorer, struct fl_task *task, struct fl_error *error)
{
	const struct fl_score_options *options = scorer->options;
	const double *reference;

	scorer->task = task;
	if (!find_graph(scorer, error))
		return false;
	if (options->gradient)
		scorer->gradient = FL_ARENA_NEW(task->arena, double, scorer->graph->node_count);
	if (options->flows)
		scorer->flows = FL_ARENA_NEW(task->arena, double, scorer->graph->edge_count);
	if ((options->gradient && !scorer->gradient) || (options->flows && !scorer->flows))
		return fl_fail_memory(error);
	reference = scorer->truth = fl_scorer_read(scorer, options->truth, error);
	if (reference && options->against)
		reference = fl_scorer_read(scorer, options->against, error);
	return reference && fl_plan_cost(scorer->solver, reference, scorer->truth,
					 &scorer->reference_cost, NULL, error);
}

static void set_path(const struct fl_scorer *scorer, const char *name, const uint32_t *path)
{
	struct fl_subplans steps = *scorer->subplans;
	uint64_t sets[FL_MAX_TABLES];

	steps.sets = sets;
	steps.count = scorer->graph->table_count;
	for (size_t step = 0; step < steps.count; step++)
		sets[step] = scorer->graph->sets[path[step]];
	fl_record_set_subplans(scorer->task->record, FL_PATH("scores", name, "path"), &steps);
}

/* What an earlier run added and this one does not would no longer match the other scores. */
static void set_or_remove(struct fl_record *record, const char *const *path, const double *values,
			  size_t count)
{
	if (values)
		fl_record_set_numbers(record, path, values, count);
	else
		fl_record_remove(record, path);
}

bool fl_scorer_score(const struct fl_scorer *scorer, const char *name, const double *estimate,
		     struct fl_error *error)
{
	static const char *const fields[] = { "flowloss", "pcost", "perror", "path",
					      "grad",	  "flows", NULL };
	struct fl_record *record = scorer->task->record;
	uint32_t path[FL_MAX_TABLES];
	double cost, loss;

	if (!fl_plan_cost(scorer->solver, estimate, scorer->truth, &cost, path, error) ||
	    !fl_flow_loss(scorer->solver, estimate, scorer->truth, &loss, scorer->gradient,
			  error) ||
	    (scorer->flows && !fl_edge_flows(scorer->solver, estimate, scorer->flows, error)))
		return fl_record_blame(FL_PATH("cards", name), error);
	if (estimate == scorer->truth)
		fl_scores_rebase(record, name, fields, loss);
	fl_record_set_number(record, FL_PATH("scores", name, "pcost"), cost);
	fl_record_set_number(record, FL_PATH("scores", name, "perror"),
			     fabs(cost - scorer->reference_cost));
	fl_record_set_number(record, FL_PATH("scores", name, "flowloss"), loss);
	if (scorer->options->plans)
		set_path(scorer, name, path);
	else
		fl_record_remove(record, FL_PATH("scores", name, "path"));
	set_or_remove(record, FL_PATH("scores", name, "grad"), scorer->gradient,
		      scorer->graph->node_count);
	set_or_remove(record, FL_PATH("scores", name, "flows"), scorer->flows,
		      scorer->graph->edge_count);
	return true;
}

static void set_edges(const struct fl_scorer *scorer)
{
	const struct fl_graph *graph = scorer->graph;
	struct fl_buffer text = { 0 };

	for (uint32_t i = 0; i < graph->edge_count; i++) {
		const struct fl_edge *edge = &graph->edges[i];

		fl_buffer_add(&text, i == 0 ? "[[" : ",[");
		fl_buffer_add_number(&text, edge->from == FL_SOURCE ? NAN : (double)edge->from);
		fl_buffer_format(&text, ",%u]", edge->to);
	}
	fl_buffer_add_char(&text, ']');
	fl_record_set_raw(scorer->task->record, FL_PATH("edges"), &text);
	fl_buffer_free(&text);
}

bool fl_scorer_score_truth(const struct fl_scorer *scorer, struct fl_error *error)
{
	if (scorer->flows)
		set_edges(scorer);
	return fl_scorer_score(scorer, scorer->options->truth, scorer->truth, error);
}

bool fl_scorer_score_all(const struct fl_scorer *scorer, struct fl_error *error)
{
	const struct fl_score_options *options = scorer->options;
	const char *const *names = options->estimates;
	size_t count = options->estimate_count;
	const double **estimates;

	if (count == 0)
		count = fl_record_names(scorer->task->record, FL_PATH("cards"), &names);
	estimates = FL_ARENA_NEW(scorer->task->arena, const double *, count);
	if (!estimates)
		return fl_fail_memory(error);
	/* All are read first, so that a bad vector leaves no half-scored record. */
	for (size_t i = 0; i < count; i++) {
		if (strcmp(names[i], options->truth) == 0)
			continue;
		estimates[i] = fl_scorer_read(scorer, names[i], error);
		if (!estimates[i])
			return false;
	}
	if (!fl_scorer_score_truth(scorer, error))
		return false;
	for (size_t i = 0; i < count; i++)
		if (estimates[i] && !fl_scorer_score(scorer, names[i], estimates[i], error))
			return false;
	return true;
}
