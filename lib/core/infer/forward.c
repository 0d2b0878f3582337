/* The planner model's forward pass. It runs once for every sub-plan that the planner builds. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/infer/planner_model.h"

static size_t network_size(const struct fl_planner_model *model)
{
	const size_t width = model->width;

	return (FL_PLANNER_FEATURES + 1) * width + (model->depth - 1) * (width + 1) * width +
	       width + FL_PLANNER_FEATURES + 1;
}

size_t fl_planner_model_weights(const struct fl_planner_model *model)
{
	return model->networks * network_size(model);
}

/* Units are computed this many at a time: with a fixed count, the sums stay in vector registers. */
enum { BLOCK = 16 };

static inline void run_units(const float *restrict weights, size_t width, size_t units,
			     const float *restrict input, size_t inputs, float *restrict output)
{
	float sums[BLOCK];

	memcpy(sums, weights + inputs * width, units * sizeof(float));
	for (size_t row = 0; row < inputs; row++) {
#pragma GCC unroll 16
		for (size_t unit = 0; unit < units; unit++)
			sums[unit] += input[row] * weights[row * width + unit];
	}
	for (size_t unit = 0; unit < units; unit++)
		output[unit] = sums[unit] > 0 ? sums[unit] : 0;
}

static void run_layer(const float *weights, size_t width, const float *input, size_t inputs,
		      float *output)
{
	size_t unit = 0;

	for (; unit + BLOCK <= width; unit += BLOCK)
		run_units(weights + unit, width, BLOCK, input, inputs, output + unit);
	for (; unit < width; unit++)
		run_units(weights + unit, width, 1, input, inputs, output + unit);
}

static double run_network(const struct fl_planner_model *model, const float *weights,
			  const float *features)
{
	const size_t width = model->width;
	float layers[2][FL_PLANNER_MAX_WIDTH];
	const float *input = features;
	size_t inputs = FL_PLANNER_FEATURES;
	float from_units = 0, from_features = 0;

	assert(width <= FL_PLANNER_MAX_WIDTH && model->depth >= 1);
	for (size_t layer = 0; layer < model->depth; layer++) {
		run_layer(weights, width, input, inputs, layers[layer % 2]);
		weights += (inputs + 1) * width;
		input = layers[layer % 2];
		inputs = width;
	}
	for (size_t i = 0; i < inputs; i++)
		from_units += input[i] * weights[i];
	for (size_t i = 0; i < FL_PLANNER_FEATURES; i++)
		from_features += features[i] * weights[width + i];
	return from_units + from_features + weights[width + FL_PLANNER_FEATURES];
}

double fl_planner_model_estimate(const struct fl_planner_model *model,
				 const float features[FL_PLANNER_FEATURES])
{
	double correction = 0;

	for (size_t i = 0; i < model->networks; i++) {
		const double output =
			run_network(model, model->weights + i * network_size(model), features);

		/* Finite weights can still overflow. Such a network corrects nothing. */
		if (isfinite(output))
			correction += FL_PLANNER_BOUND * output / (FL_PLANNER_BOUND + fabs(output));
	}
	const double rows =
		fl_features_estimate(features) * exp(correction / (double)model->networks);

	return rows > 1 ? (rows < 1e100 ? rows : 1e100) : 1;
}
