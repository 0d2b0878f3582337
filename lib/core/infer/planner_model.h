/* The planner model: small networks that turn a sub-plan's features into a correction of the
 * synopsis's estimate. ceb-predict and the extension both run this code. flowloss-model(5) gives
 * the file's format. Nothing here allocates: the caller owns the weights. */
#ifndef FL_INFER_PLANNER_MODEL_H
#define FL_INFER_PLANNER_MODEL_H

#include <stdbool.h>
#include <stddef.h>

#include "core/base/error.h"
#include "core/infer/features.h"

/* The limits keep any valid model fast enough to run while planning. */
enum { FL_PLANNER_MAX_WIDTH = 64, FL_PLANNER_MAX_DEPTH = 4, FL_PLANNER_MAX_NETWORKS = 8 };

/* No model within those limits has more weights. */
enum {
	FL_PLANNER_MAX_WEIGHTS = FL_PLANNER_MAX_NETWORKS * FL_PLANNER_MAX_DEPTH *
				 (FL_PLANNER_MAX_WIDTH + 1) * FL_PLANNER_MAX_WIDTH
};

/* A network's output x becomes the correction BOUND * x / (BOUND + |x|) to the logarithm, so that
 * no model can change an estimate by more than e^BOUND. */
#define FL_PLANNER_BOUND 8.0

/* Each network has `depth` layers of `width` units with ReLU, and then one output that sees both
 * the last layer and the features. A layer is a row of weights for each input, then one of biases.
 * Once filled, any number of threads may share a model. */
struct fl_planner_model {
	size_t width, depth, networks;
	float *weights; /* fl_planner_model_weights() of them */
};

size_t fl_planner_model_weights(const struct fl_planner_model *model);

/* The corrected estimate, at least 1: the synopsis's times e to the networks' mean correction. */
double fl_planner_model_estimate(const struct fl_planner_model *model,
				 const float features[FL_PLANNER_FEATURES]);

/* Whether the bytes start like a planner model's file. */
bool fl_planner_model_recognise(const char *bytes, size_t length);

/* Checks a whole file, and sets the model's sizes. The message of a failure names the cause. */
bool fl_planner_model_check(struct fl_planner_model *model, const char *bytes, size_t length,
			    struct fl_error *error);

/* Fills `model->weights`, which the caller has allocated, from a file that passed the check. */
void fl_planner_model_read(struct fl_planner_model *model, const char *bytes);

size_t fl_planner_model_file_size(const struct fl_planner_model *model);

/* Writes fl_planner_model_file_size() bytes. */
void fl_planner_model_write(const struct fl_planner_model *model, char *bytes);

#endif
