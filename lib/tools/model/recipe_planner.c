/* The planner model: a small, bounded correction to the synopsis's estimate. It is trained as a
 * network with no elements, whose plan-graph vector is the extension's features and a constant 1.
 * Its file is that of core/infer, and only that code runs it afterwards. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/infer/planner_model.h"
#include "tools/model/layer.h"
#include "tools/model/planner_features.h"
#include "tools/model/recipe.h"

enum { INPUTS = FL_PLANNER_FEATURES + 1 };

static bool encode(struct fl_encoded_query *encoded, const struct fl_design *design,
		   struct fl_record *record, const struct fl_named_graph *named,
		   struct fl_error *error)
{
	const size_t count = named->subplans.count;
	const struct fl_feature_vector *features = fl_record_features(record, count, error);
	double *baseline = FL_ARENA_NEW(record->arena, double, count);
	float *context = fl_arena_alloc(record->arena, count, INPUTS * sizeof(float));

	(void)design;
	if (!features)
		return false;
	if (!baseline || !context)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count; i++) {
		memcpy(context + i * INPUTS, features[i].values, sizeof(features[i].values));
		context[i * INPUTS + FL_PLANNER_FEATURES] = 1;
		baseline[i] = fl_features_estimate(features[i].values);
	}
	encoded->baseline = baseline;
	encoded->context = context;
	return true;
}

static struct fl_network_shape shape(const struct fl_design *design)
{
	(void)design;
	return (struct fl_network_shape){ .context_width = INPUTS,
					  .has_shortcut = true,
					  .output = &fl_bounded_output };
}

static void complete_design(struct fl_design *design)
{
	design->architecture = FL_FCNN;
	fl_design_default_sizes(design, 16, 2, 1);
}

static float *append(float *end, const float *weights, size_t count)
{
	memcpy(end, weights, count * sizeof(float));
	return end + count;
}

/* The shortcut reads the first layer's sums before ReLU, which are linear in the inputs. So it
 * folds into one weight for each feature and the output's bias. */
static float *export_network(const struct fl_layout *layout, const float *weights, float *end)
{
	const size_t width = layout->width;
	const float *first_layer = weights + layout->context, *output = weights + layout->output;

	end = append(end, first_layer, INPUTS * width);
	end = append(end, weights + layout->head_layers, layout->shortcut - layout->head_layers);
	end = append(end, output, width);
	for (size_t input = 0; input < INPUTS; input++)
		*end++ = fl_dot(first_layer + input * width, weights + layout->shortcut, width);
	end[-1] += output[width];
	return end;
}

static void write_file(const struct fl_model *model, struct fl_buffer *file)
{
	struct fl_planner_model exported = { .width = model->design.width,
					     .depth = model->design.depth,
					     .networks = model->design.networks };
	const size_t size = fl_planner_model_file_size(&exported);
	float *end = exported.weights = calloc(fl_planner_model_weights(&exported), sizeof(float));

	file->failed |= !exported.weights;
	if (exported.weights && fl_buffer_reserve(file, size)) {
		for (size_t i = 0; i < exported.networks; i++)
			end = export_network(&model->layout, fl_model_network(model, i), end);
		assert(end == exported.weights + fl_planner_model_weights(&exported));
		fl_planner_model_write(&exported, file->text);
		file->text[size] = '\0';
		file->length = size;
	}
	free(exported.weights);
}

/* Tuned on validation queries; see flowloss-results(7). */
const struct fl_recipe fl_planner_recipe = {
	.training = { .cost = FL_POSTGRES_COST,
		      .epochs = 10,
		      .batch = 8,
		      .learning_rate = 4e-3,
		      .weight_decay = 0.01,
		      .clip = 1,
		      .anneals = true,
		      .logarithmic = true,
		      .anchor = 0.01,
		      .emphasis = 1 },
	.complete_design = complete_design,
	.encode = encode,
	.shape = shape,
	.write = write_file,
};
