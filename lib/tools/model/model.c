#include "tools/model/model.h"

#include <math.h>
#include <stdlib.h>

#include "tools/model/recipe.h"

/* Sub-plans a pass, which bounds the memory that estimating takes. */
enum { BLOCK = 1024 };

const char *const fl_architecture_names[2] = { "fcnn", "mscn" };
const char *const fl_group_names[FL_GROUP_COUNT] = { "tables", "joins", "predicates", "postgres",
						     "graph" };

void fl_design_default_sizes(struct fl_design *design, size_t width, size_t depth, size_t networks)
{
	if (design->width == 0)
		design->width = width;
	if (design->depth == 0)
		design->depth = depth;
	if (design->networks == 0)
		design->networks = networks;
}

bool fl_model_allocate(struct fl_model *model, struct fl_error *error)
{
	model->layout = fl_network_layout(&model->design, model->vocabulary.names.count);
	const size_t bytes = model->design.networks * model->layout.size * sizeof(float);

	/* Half is left for the vocabulary. */
	if (bytes > FL_MAX_MODEL_BYTES / 2)
		return fl_fail(error, "the weights would take %zu MiB, past the limit of %zu",
			       bytes >> 20, FL_MAX_MODEL_BYTES >> 21);
	model->weights = malloc(bytes);
	return model->weights || fl_fail_memory(error);
}

void fl_model_free(struct fl_model *model)
{
	fl_vocabulary_free(&model->vocabulary);
	free(model->weights);
	model->weights = NULL;
}

double fl_model_count(double logarithm)
{
	return exp(logarithm < 0 ? 0 : logarithm > 200 ? 200 : logarithm);
}

/* Moves a prediction toward the estimate that it corrects when the query has tables, joins or
 * filters that training never saw. Every sub-plan of the query shrinks by the same factor, because
 * the planner compares them with each other. */
static double shrink_toward_baseline(const struct fl_model *model,
				     const struct fl_encoded_query *encoded, size_t node,
				     double logarithm)
{
	const double shrinkage = model->layout.shape.shrinkage * (double)encoded->unseen_elements;

	if (shrinkage == 0)
		return logarithm;
	const double base = log(fmax(encoded->baseline[node], 1));
	return base + (logarithm - base) / (1 + shrinkage);
}

bool fl_model_estimate(const struct fl_model *model, const struct fl_encoded_query *encoded,
		       struct fl_pass *pass, double *estimates, struct fl_error *error)
{
	const size_t nodes = encoded->graph->node_count;
	const double networks = (double)model->design.networks;

	for (size_t first = 0; first < nodes; first += BLOCK) {
		const size_t count = nodes - first < BLOCK ? nodes - first : BLOCK;
		double logarithms[BLOCK], mean[BLOCK] = { 0 };

		for (size_t network = 0; network < model->design.networks; network++) {
			if (!fl_network_forward(pass, &model->design, &model->layout,
						fl_model_network(model, network), encoded, first,
						count, logarithms, error))
				return false;
			for (size_t i = 0; i < count; i++)
				mean[i] += logarithms[i] / networks;
		}
		for (size_t i = 0; i < count; i++)
			estimates[first + i] = fl_model_count(
				shrink_toward_baseline(model, encoded, first + i, mean[i]));
	}
	return true;
}
