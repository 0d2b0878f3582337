#include "tools/learn/predict.h"

#include <math.h>
#include <stdlib.h>

#include "filter/record/graph.h"
#include "filter/record/scores.h"
#include "filter/record/vectors.h"
#include "tools/model/layer.h"
#include "tools/model/storage.h"

struct prediction {
	struct fl_model model;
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
	struct fl_sample *sample = FL_ARENA_NEW(task->arena, struct fl_sample, 1);
	double *estimates = FL_ARENA_NEW(task->arena, double, count);
	if (!sample || !estimates)
		return fl_fail_memory(error);
	if (!fl_sample_read(sample, &model->design, task->record, named, error))
		return false;
	if (model->design.postgres_costs && !sample->has_costs)
		fl_task_warn(
			task, true,
			"the model was trained with costs.postgres, which is missing: the simple cost model stands in");
	fl_sample_bind(sample, &model->vocabulary);
	if (!fl_model_estimate(model, sample, &predictor->pass, estimates, error))
		return false;
	for (size_t i = 0; i < count; i++)
		estimates[i] = round_estimate(estimates[i]);
	fl_record_set_numbers(task->record, FL_PATH("cards", prediction->name), estimates, count);
	fl_scores_outdate(task->record, prediction->name);
	task->result = sample;
	return true;
}

static bool warn_of_strangers(struct fl_task *task, struct fl_error *error)
{
	struct prediction *prediction = task->context;
	const struct fl_sample *sample = task->result;

	(void)error;
	for (size_t i = 0; sample && !prediction->warned && i < sample->description.feature_count;
	     i++) {
		const struct fl_feature *feature = &sample->description.features[i];

		prediction->warned =
			feature->role == FL_ROLE_IDENTITY && sample->inputs[i].row == FL_NO_ROW;
		if (prediction->warned)
			fl_task_warn(
				task, false,
				"the model has never seen %s: here, and silently from here on, it estimates from what it does know",
				feature->name);
	}
	return true;
}

int fl_predict_run(const struct fl_filter *filter, const char *path, const char *name)
{
	struct prediction prediction = { .name = name };
	struct fl_filter loop = *filter;
	struct fl_error error;

	loop.context = &prediction;
	loop.open_worker = open_predictor;
	loop.close_worker = close_predictor;
	loop.work = predict;
	loop.collect = warn_of_strangers;
	fl_layer_use_one_thread();
	const int status = fl_model_load(&prediction.model, path, &error)
				   ? fl_filter_run(&loop)
				   : fl_filter_give_up(filter, &error);
	fl_model_free(&prediction.model);
	return status;
}
