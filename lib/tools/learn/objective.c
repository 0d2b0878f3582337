#include "tools/learn/objective.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A bound that the solver proves; the noise of small batches is far larger. */
static const double TOLERANCE = 1e-3;

bool fl_workspace_open(struct fl_workspace *workspace, const struct fl_dataset *dataset,
		       struct fl_error *error)
{
	size_t nodes = 1;

	for (size_t split = 0; split < FL_SPLITS; split++) {
		for (size_t i = 0; i < dataset->splits[split].count; i++) {
			const size_t count =
				dataset->splits[split].items[i]->encoded.graph->node_count;

			nodes = count > nodes ? count : nodes;
		}
	}
	*workspace = (struct fl_workspace){ .solver = fl_solver_create(error),
					    .logarithms = calloc(3 * nodes, sizeof(double)) };
	if (!workspace->solver || !workspace->logarithms)
		return fl_fail_memory(error);
	workspace->estimates = workspace->logarithms + nodes;
	workspace->gradient = workspace->estimates + nodes;
	return fl_solver_set_tolerance(workspace->solver, TOLERANCE, error);
}

void fl_workspace_close(struct fl_workspace *workspace)
{
	fl_pass_free(&workspace->pass);
	fl_solver_free(workspace->solver);
	free(workspace->logarithms);
	*workspace = (struct fl_workspace){ 0 };
}

/* Adds `weight` times the sum of the squared log errors. */
static void add_squared_error(const struct fl_example *example, double weight,
			      struct fl_workspace *workspace, double *loss)
{
	for (uint32_t i = 0; i < example->encoded.graph->node_count; i++) {
		const double miss = workspace->logarithms[i] - example->log_truth[i];

		if (isnan(example->log_truth[i]))
			continue;
		*loss += weight * miss * miss;
		workspace->gradient[i] += 2 * weight * miss;
	}
}

/* Flow-Loss as a multiple of the truth's own, or the logarithm of that, so that a few terrible
 * plans do not drown the rest. */
static bool set_flow_loss(bool logarithmic, const struct fl_example *example,
			  struct fl_workspace *workspace, double *loss, struct fl_error *error)
{
	const struct fl_graph *graph = example->encoded.graph;
	double flow_loss;

	for (uint32_t i = 0; i < graph->node_count; i++)
		workspace->estimates[i] = fl_model_count(workspace->logarithms[i]);
	if (!fl_example_use(example, workspace->solver, error) ||
	    !fl_flow_loss(workspace->solver, workspace->estimates, example->truth, &flow_loss,
			  workspace->gradient, error))
		return false;
	const double ratio = flow_loss / example->optimal_loss;
	const double factor = example->weight / (logarithmic ? flow_loss : example->optimal_loss);
	for (uint32_t i = 0; i < graph->node_count; i++)
		workspace->gradient[i] *= factor;
	*loss = example->weight * (logarithmic ? log(ratio) : ratio);
	return true;
}

bool fl_objective(const struct fl_settings *settings, const struct fl_example *example,
		  double mean_nodes, struct fl_workspace *workspace, double *loss,
		  struct fl_error *error)
{
	const struct fl_training_recipe *recipe = &settings->recipe;
	const size_t nodes = example->encoded.graph->node_count;
	double weight = 1 / (recipe->weighs_subplans ? mean_nodes : (double)nodes);

	if (settings->loss == FL_LOSS_FLOW) {
		if (!set_flow_loss(recipe->logarithmic, example, workspace, loss, error))
			return false;
		weight *= recipe->anchor;
	} else {
		*loss = 0;
		memset(workspace->gradient, 0, nodes * sizeof(*workspace->gradient));
	}
	if (weight > 0)
		add_squared_error(example, weight, workspace, loss);
	return true;
}
