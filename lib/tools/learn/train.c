#include "tools/learn/train.h"

#include <unistd.h>

#include "core/base/clock.h"
#include "filter/record/console.h"
#include "filter/record/watch.h"
#include "filter/system/file.h"
#include "filter/system/team.h"
#include "tools/learn/assess.h"
#include "tools/learn/trainer.h"
#include "tools/learn/priorities.h"
#include "tools/model/layer.h"
#include "tools/model/storage.h"
#include "tools/ppc/cost.h"

/* A network fitted to fewer queries than this learns them by heart. */
enum { FEWEST_USEFUL_QUERIES = 30 };

struct training {
	const struct fl_filter *filter;
	const struct fl_settings *settings;
	struct fl_dataset dataset;
	struct fl_model model;
	struct fl_db_group *database;
	size_t epochs;
	struct fl_trainer trainers[FL_MAX_NETWORKS];
	double losses[FL_MAX_NETWORKS];
	size_t teams; /* networks trained at once */
	struct fl_assessor assessor;
	struct fl_priorities priorities;
	struct fl_arena arena;
};

static bool open_trainers(struct training *training, struct fl_error *error)
{
	const struct fl_settings *settings = training->settings;
	const size_t jobs = fl_filter_jobs(training->filter), networks = settings->design.networks;

	training->teams = jobs < networks ? jobs : networks;
	const size_t spare = jobs / training->teams, batch = settings->recipe.batch;
	for (size_t i = 0; i < networks; i++)
		if (!fl_trainer_open(&training->trainers[i], i, spare < batch ? spare : batch,
				     training->epochs, settings, &training->dataset,
				     &training->model, error))
			return false;
	return true;
}

static bool prepare(struct training *training, struct fl_error *error)
{
	const struct fl_examples *examples = &training->dataset.splits[FL_TRAIN];
	const size_t jobs = fl_filter_jobs(training->filter);
	struct fl_assessor *assessor = &training->assessor;

	training->epochs = fl_settings_epochs(training->settings, examples->count);
	if (!fl_model_allocate(&training->model, error) || !open_trainers(training, error))
		return false;
	assessor->model = &training->model;
	assessor->workspaces = FL_ARENA_NEW(&training->arena, struct fl_workspace, jobs);
	if (!assessor->workspaces)
		return fl_fail_memory(error);
	while (assessor->threads < jobs)
		if (!fl_workspace_open(&assessor->workspaces[assessor->threads++],
				       &training->dataset, error))
			return false;
	return training->settings->loss != FL_LOSS_PRIORITIZED ||
	       (fl_priorities_open(&training->priorities, examples->count, &training->arena,
				   error) &&
		fl_assess_plans(assessor, examples, training->database, true,
				training->priorities.optimal, error));
}

static bool train_networks(void *context, size_t team, struct fl_error *error)
{
	struct training *training = context;
	const double *priorities =
		training->priorities.epochs > 0 ? training->priorities.totals : NULL;

	for (size_t i = team; i < training->model.design.networks; i += training->teams)
		if (!fl_trainer_epoch(&training->trainers[i], priorities, &training->losses[i],
				      error))
			return false;
	return true;
}

static bool reprioritise(struct training *training, struct fl_error *error)
{
	if (!fl_assess_plans(&training->assessor, &training->dataset.splits[FL_TRAIN],
			     training->database, false, training->priorities.costs, error))
		return false;
	fl_priorities_update(&training->priorities);
	return true;
}

/* Those of this epoch. */
static uint64_t take_multiply_adds(struct training *training)
{
	uint64_t total = 0;

	for (size_t i = 0; i < training->model.design.networks; i++) {
		for (size_t thread = 0; thread < training->trainers[i].thread_count; thread++) {
			struct fl_pass *pass =
				&training->trainers[i].threads[thread].workspace.pass;

			total += pass->multiply_adds;
			pass->multiply_adds = 0;
		}
	}
	return total;
}

static bool run_epoch(struct training *training, size_t epoch, struct fl_buffer *line,
		      struct fl_error *error)
{
	const struct fl_examples *splits = training->dataset.splits;
	const double start = fl_clock_seconds();
	double loss = 0;

	if ((epoch > 1 && training->settings->loss == FL_LOSS_PRIORITIZED &&
	     !reprioritise(training, error)) ||
	    !fl_team_run(training->teams, train_networks, training, error))
		return false;
	for (size_t i = 0; i < training->model.design.networks; i++)
		loss += training->losses[i] / (double)training->model.design.networks;
	fl_buffer_format(line, "{\"epoch\":%zu,\"seconds\":%.4g,\"train\":{\"loss\":", epoch,
			 fl_clock_seconds() - start);
	fl_buffer_add_number(line, loss);
	fl_buffer_format(line, ",\"queries\":%zu,\"subplans\":%zu,\"multiply_adds\":",
			 splits[FL_TRAIN].count, splits[FL_TRAIN].nodes);
	fl_buffer_add_number(line, take_multiply_adds(training));
	fl_buffer_add_char(line, '}');
	for (size_t split = FL_VALID; split < FL_SPLITS; split++) {
		if (splits[split].count == 0)
			continue;
		fl_buffer_format(line, ",\"%s\":", fl_split_names[split]);
		if (!fl_assess_curve(&training->assessor, &splits[split], line, error))
			return false;
	}
	fl_buffer_add(line, "}\n");
	return true;
}

static int fail(const struct training *training, const struct fl_error *error)
{
	fl_filter_give_up(training->filter, error);
	return FL_EXIT_FAILED;
}

static int fit(struct training *training)
{
	struct fl_console console = fl_console_open(
		training->filter->name, training->filter->quiet || isatty(STDOUT_FILENO));
	struct fl_buffer line = { 0 };
	struct fl_error error;
	int status = prepare(training, &error) ? FL_EXIT_OK
					       : fl_filter_give_up(training->filter, &error);

	for (size_t epoch = 1; status == FL_EXIT_OK && epoch <= training->epochs; epoch++) {
		fl_console_progress(&console, "epoch %zu of %zu", epoch, training->epochs);
		fl_buffer_clear(&line);
		status = run_epoch(training, epoch, &line, &error)
				 ? fl_filter_print(training->filter, &line)
				 : fail(training, &error);
	}
	fl_console_erase_progress(&console);
	fl_buffer_free(&line);
	return status;
}

static void cancel(void *context)
{
	const struct training *training = context;

	if (training->database)
		fl_db_group_cancel(training->database);
}

static void release(struct training *training)
{
	for (size_t i = 0; i < FL_MAX_NETWORKS; i++)
		fl_trainer_close(&training->trainers[i]);
	for (size_t i = 0; i < training->assessor.threads; i++)
		fl_workspace_close(&training->assessor.workspaces[i]);
	fl_db_group_close(training->database);
	fl_arena_free(&training->arena);
	fl_model_free(&training->model);
	fl_dataset_free(&training->dataset);
}

int fl_train_run(const struct fl_filter *filter, const struct fl_settings *settings)
{
	struct training training = { .filter = filter, .settings = settings };
	struct fl_watch watch;
	struct fl_error error;

	if (!fl_file_can_replace(settings->output, &error))
		return fl_filter_give_up(filter, &error);
	if (settings->conninfo) {
		training.database = fl_ppc_connect(settings->conninfo, filter->name, &error);
		if (!training.database)
			return fl_filter_give_up(filter, &error);
	}
	fl_layer_use_one_thread();
	int status = fl_dataset_load(&training.dataset, filter, settings, &training.model);
	const size_t queries = training.dataset.splits[FL_TRAIN].count;
	if (queries > 0 && queries < FEWEST_USEFUL_QUERIES)
		fl_filter_warn(
			filter,
			"%zu training %s too few to learn from, and the model may give worse plans than no model: label at least %d, and better some hundreds",
			queries, queries == 1 ? "query is" : "queries are", FEWEST_USEFUL_QUERIES);
	if (queries > 0) {
		fl_watch_start(&watch, cancel, &training);
		const int fitted = fit(&training);
		fl_watch_stop(&watch);
		if (fitted != FL_EXIT_OK)
			status = fitted;
		else if (!fl_model_save(&training.model, settings->output, &error))
			status = fail(&training, &error);
	}
	release(&training);
	return status;
}
