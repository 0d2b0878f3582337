#include "tools/model/model.h"

#include <math.h>
#include <stdlib.h>

/* Sub-plans a pass, which bounds the memory that estimating takes. */
enum { BLOCK = 1024 };
static const double DOUBT_A_STRANGER = 0.2;

const char *const fl_architecture_names[2] = { "fcnn", "mscn" };
const char *const fl_group_names[FL_GROUP_COUNT] = { "tables", "joins", "predicates", "postgres",
						     "graph" };

bool fl_model_allocate(struct fl_model *model, struct fl_error *error)
{
	model->layout = fl_network_layout(&model->design, model->vocabulary.names.count);
	const size_t bytes = model->design.members * model->layout.size * sizeof(float);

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

/* Shrinks a correction as far as the query is unfamiliar. All its sub-plans shrink alike, since a
 * plan comes from comparing them. */
static double temper(const struct fl_model *model, const struct fl_sample *sample, size_t node,
		     double logarithm)
{
	if (!fl_design_corrects(&model->design) || sample->strangers == 0)
		return logarithm;
	const double base = log(fmax(sample->postgres[node], 1));
	return base + (logarithm - base) / (1 + DOUBT_A_STRANGER * (double)sample->strangers);
}

bool fl_model_estimate(const struct fl_model *model, const struct fl_sample *sample,
		       struct fl_pass *pass, double *estimates, struct fl_error *error)
{
	const size_t nodes = sample->graph->node_count;
	const double members = (double)model->design.members;

	for (size_t first = 0; first < nodes; first += BLOCK) {
		const size_t count = nodes - first < BLOCK ? nodes - first : BLOCK;
		double logarithms[BLOCK], mean[BLOCK] = { 0 };

		for (size_t member = 0; member < model->design.members; member++) {
			if (!fl_network_forward(pass, &model->design, &model->layout,
						fl_model_member(model, member), sample, first,
						count, logarithms, error))
				return false;
			for (size_t i = 0; i < count; i++)
				mean[i] += logarithms[i] / members;
		}
		for (size_t i = 0; i < count; i++)
			estimates[first + i] =
				fl_model_count(temper(model, sample, first + i, mean[i]));
	}
	return true;
}
