#include "tools/learn/predict.h"

#include <math.h>
#include <stdlib.h>

#include "core/infer/planner_model.h"
#include "filter/record/graph.h"
#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "filter/system/file.h"
#include "tools/model/layer.h"
#include "tools/model/planner_features.h"
#include "tools/model/storage.h"

struct prediction {
	struct fl_model model;
	struct fl_planner_model planner_model; /* in place of `model`, if it has weights */
	const char *name;
	bool warned;
};

struct predictor {
	struct fl_graph_cache graphs;
	struct fl_pass pass;
};

static void *open_predictor(void *context, struct fl_error *error)
{
	struct predictor *predictor = calloc(1, sizeof(*predictor));

	(void)context;
	if (!predictor)
		(void)fl_fail_memory(error);
	return predictor;
}

static void close_predictor(void *worker)
{
	struct predictor *predictor = worker;

	fl_graph_cache_free(&predictor->graphs);
	fl_pass_free(&predictor->pass);
	free(predictor);
}

/* Further digits would be noise. Small estimates keep their fractions, which can decide a plan. */
static double round_estimate(double estimate)
{
	return estimate >= 1000 ? round(estimate) : round(estimate * 1000) / 1000;
}

static bool predict(struct fl_task *task, struct fl_error *error)
{
	const struct prediction *prediction = task->context;
	const struct fl_model *model = &prediction->model;
	struct predictor *predictor = task->worker;
	const struct fl_named_graph *named =
		fl_record_graph(task->record, &predictor->graphs, error);

	if (!named)
		return false;
	const size_t count = named->subplans.count;
	struct fl_encoded_query *encoded = FL_ARENA_NEW(task->arena, struct fl_encoded_query, 1);
	double *estimates = FL_ARENA_NEW(task->arena, double, count);
	if (!encoded || !estimates)
		return fl_fail_memory(error);
	if (!fl_encode_query(encoded, &model->design, task->record, named, error))
		return false;
	if (model->design.postgres_costs && !encoded->has_costs)
		fl_task_warn(
			task, true,
			"the model was trained with costs.postgres, which is missing: the simple cost model stands in");
	fl_encoded_query_bind(encoded, &model->vocabulary);
	if (!fl_model_estimate(model, encoded, &predictor->pass, estimates, error))
		return false;
	for (size_t i = 0; i < count; i++)
		estimates[i] = round_estimate(estimates[i]);
	fl_record_set_numbers(task->record, FL_PATH("cards", prediction->name), estimates, count);
	fl_scores_outdate(task->record, prediction->name);
	task->result = encoded;
	return true;
}

/* The estimates are not rounded, so that they are those that the planner gets from this model. */
static bool predict_as_planner(struct fl_task *task, struct fl_error *error)
{
	const struct prediction *prediction = task->context;
	size_t count = 0;

	if (!fl_record_count_subplans(task->record, &count, error))
		return false;
	const struct fl_feature_vector *features = fl_record_features(task->record, count, error);
	double *estimates = FL_ARENA_NEW(task->arena, double, count);
	if (!features || !estimates)
		return features && fl_fail_memory(error);
	for (size_t i = 0; i < count; i++)
		estimates[i] =
			fl_planner_model_estimate(&prediction->planner_model, features[i].values);
	fl_record_set_numbers(task->record, FL_PATH("cards", prediction->name), estimates, count);
	fl_scores_outdate(task->record, prediction->name);
	return true;
}

static bool warn_of_unseen(struct fl_task *task, struct fl_error *error)
{
	struct prediction *prediction = task->context;
	const struct fl_encoded_query *encoded = task->result;

	(void)error;
	for (size_t i = 0; encoded && !prediction->warned && i < encoded->description.feature_count;
	     i++) {
		const struct fl_feature *feature = &encoded->description.features[i];

		prediction->warned =
			feature->role == FL_ROLE_IDENTITY && encoded->inputs[i].row == FL_NO_ROW;
		if (prediction->warned)
			fl_task_warn(
				task, false,
				"the model has never seen %s: here, and silently from here on, it estimates from what it does know",
				feature->name);
	}
	return true;
}

static bool decode_planner_model(struct fl_planner_model *model, const struct fl_buffer *file,
				 struct fl_error *error)
{
	if (!fl_planner_model_check(model, file->text, file->length, error))
		return false;
	model->weights = calloc(fl_planner_model_weights(model), sizeof(float));
	if (!model->weights)
		return fl_fail_memory(error);
	fl_planner_model_read(model, file->text);
	return true;
}

static bool load(struct prediction *prediction, const char *path, struct fl_error *error)
{
	struct fl_buffer file = { 0 };
	bool ok = fl_file_read(path, FL_MAX_MODEL_BYTES, &file, error);

	if (ok && fl_planner_model_recognise(file.text, file.length))
		ok = decode_planner_model(&prediction->planner_model, &file, error);
	else if (ok)
		ok = fl_model_decode(&prediction->model, file.text, file.length, error);
	fl_buffer_free(&file);
	return ok || fl_fail_at(error, "%s", path);
}

int fl_predict_run(const struct fl_filter *filter, const char *path, const char *name)
{
	struct prediction prediction = { .name = name };
	struct fl_filter loop = *filter;
	struct fl_error error;
	const bool loaded = load(&prediction, path, &error);

	loop.context = &prediction;
	loop.open_worker = open_predictor;
	loop.close_worker = close_predictor;
	loop.work = prediction.planner_model.weights ? predict_as_planner : predict;
	loop.collect = warn_of_unseen;
	fl_layer_use_one_thread();
	const int status = loaded ? fl_filter_run(&loop) : fl_filter_give_up(filter, &error);
	fl_model_free(&prediction.model);
	free(prediction.planner_model.weights);
	return status;
}
