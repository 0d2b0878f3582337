#include "tools/learn/trainer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/system/team.h"
#include "tools/learn/adam.h"
#include "tools/model/layer.h"

enum { MAX_BATCH = 64, STEPS_A_SNAPSHOT = 8 };
static const double WARM_UP = 0.03; /* of all steps */

static size_t steps_an_epoch(const struct fl_trainer *trainer)
{
	const size_t batch = trainer->settings->recipe.batch;

	return (trainer->examples->count + batch - 1) / batch;
}

bool fl_trainer_open(struct fl_trainer *trainer, size_t index, size_t threads, size_t epochs,
		     const struct fl_settings *settings, const struct fl_dataset *dataset,
		     struct fl_model *model, struct fl_error *error)
{
	const struct fl_layout *layout = &model->layout;
	struct fl_arena *arena = &trainer->arena;

	*trainer = (struct fl_trainer){ .settings = settings,
					.model = model,
					.examples = &dataset->splits[FL_TRAIN],
					.published = fl_model_network(model, index),
					.random = fl_random_stream(fl_mix(settings->seed) + index,
								   "member") };
	trainer->total_steps = epochs * steps_an_epoch(trainer);
	trainer->weights = settings->recipe.averages ? FL_ARENA_NEW(arena, float, layout->size)
						     : trainer->published;
	trainer->momentum = FL_ARENA_NEW(arena, float, layout->size);
	trainer->variance = FL_ARENA_NEW(arena, float, layout->size);
	trainer->order = FL_ARENA_NEW(arena, size_t, trainer->examples->count);
	trainer->pairs = FL_ARENA_NEW(arena, size_t, trainer->examples->count);
	trainer->threads = FL_ARENA_NEW(arena, struct fl_trainer_thread, threads);
	if (!trainer->weights || !trainer->momentum || !trainer->variance || !trainer->order ||
	    !trainer->pairs || !trainer->threads)
		return fl_fail_memory(error);
	trainer->thread_count = threads;
	pthread_barrier_init(&trainer->barrier, NULL, (unsigned)threads);
	for (struct fl_trainer_thread *thread = trainer->threads;
	     thread < trainer->threads + threads; thread++) {
		thread->gradient = FL_ARENA_NEW(arena, float, layout->size);
		thread->touched = FL_ARENA_NEW(arena, bool, layout->rows);
		if (!thread->gradient || !thread->touched)
			return fl_fail_memory(error);
		if (!fl_workspace_open(&thread->workspace, dataset, error))
			return false;
	}
	fl_network_initialise(&model->design, layout, &trainer->random, trainer->weights);
	return true;
}

void fl_trainer_close(struct fl_trainer *trainer)
{
	for (size_t i = 0; i < trainer->thread_count; i++)
		fl_workspace_close(&trainer->threads[i].workspace);
	if (trainer->thread_count > 0)
		pthread_barrier_destroy(&trainer->barrier);
	fl_arena_free(&trainer->arena);
	*trainer = (struct fl_trainer){ 0 };
}

static size_t draw(struct fl_random *random, const double *totals, size_t count)
{
	const double point = fl_random_unit(random) * totals[count - 1];
	size_t low = 0, high = count - 1;

	while (low < high) {
		const size_t middle = (low + high) / 2;

		if (totals[middle] > point)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

static size_t size_of(const struct fl_trainer *trainer, size_t example)
{
	return trainer->examples->items[example]->encoded.graph->node_count;
}

/* Queries differ a hundredfold in size, and threads wait for the slowest. So the shuffled order is
 * changed to bring queries in pairs of about one size. */
static void pair_by_size(struct fl_trainer *trainer)
{
	enum { CLASSES = 4 * 32 };
	size_t waiting[CLASSES], count = 0;

	for (size_t class = 0; class < CLASSES; class ++)
		waiting[class] = FL_ABSENT;
	for (size_t i = 0; i < trainer->examples->count; i++) {
		const size_t example = trainer->order[i];
		size_t *partner = &waiting[(size_t)(4 * log2((double)size_of(trainer, example)))];

		if (*partner != FL_ABSENT) {
			trainer->pairs[count++] = *partner;
			trainer->pairs[count++] = example;
		}
		*partner = *partner == FL_ABSENT ? example : FL_ABSENT;
	}
	for (size_t class = 0; class < CLASSES; class ++)
		if (waiting[class] != FL_ABSENT)
			trainer->pairs[count++] = waiting[class];
	memcpy(trainer->order, trainer->pairs, count * sizeof(*trainer->order));
}

static bool learn_from(struct fl_trainer *trainer, struct fl_trainer_thread *thread,
		       const struct fl_example *example)
{
	const struct fl_model *model = trainer->model;
	const double mean_nodes =
		(double)trainer->examples->nodes / (double)trainer->examples->count;
	struct fl_workspace *workspace = &thread->workspace;
	double loss;

	if (!fl_network_forward(&workspace->pass, &model->design, &model->layout, trainer->weights,
				&example->encoded, 0, example->encoded.graph->node_count,
				workspace->logarithms, &thread->error) ||
	    !fl_objective(trainer->settings, example, mean_nodes, workspace, &loss, &thread->error))
		return fl_fail_at(&thread->error, "%.200s", example->id);
	fl_network_backward(&workspace->pass, workspace->gradient, thread->gradient,
			    thread->touched);
	thread->loss += loss;
	return true;
}

/* Every thread deals the batch in the same way: each query goes to the thread with the least so
 * far. */
static void learn_from_batch(struct fl_trainer *trainer, size_t index, size_t first, size_t count)
{
	struct fl_trainer_thread *thread = &trainer->threads[index];
	size_t loads[MAX_BATCH] = { 0 };

	for (size_t at = first; at < first + count && !thread->failed; at++) {
		size_t idlest = 0;

		for (size_t other = 1; other < trainer->thread_count; other++)
			if (loads[other] < loads[idlest])
				idlest = other;
		loads[idlest] += size_of(trainer, trainer->order[at]);
		if (idlest == index)
			thread->failed = !learn_from(trainer, thread,
						     trainer->examples->items[trainer->order[at]]);
	}
}

/* The weights are updated in rows of the network's width, each by one thread. A vocabulary row that
 * the batch did not use is left alone. */
struct share {
	size_t first, end;
};

static size_t row_length(const struct fl_layout *layout, size_t row)
{
	const size_t left = layout->size - row * layout->width;

	return left < layout->width ? left : layout->width;
}

static struct share share_of(const struct fl_trainer *trainer, size_t index)
{
	const struct fl_layout *layout = &trainer->model->layout;
	const size_t dense = (layout->size + layout->width - 1) / layout->width - layout->rows;

	return (struct share){ index == 0 ? 0
					  : layout->rows + dense * index / trainer->thread_count,
			       layout->rows + dense * (index + 1) / trainer->thread_count };
}

/* Sums the threads' gradients into the first thread's, and returns the share's squared norm. */
static double gather(struct fl_trainer *trainer, struct share share)
{
	const struct fl_layout *layout = &trainer->model->layout;
	struct fl_trainer_thread *first = trainer->threads;
	double squared_norm = 0;

	for (size_t row = share.first; row < share.end; row++) {
		const size_t at = row * layout->width, length = row_length(layout, row);
		const bool dense = row >= layout->rows;

		for (struct fl_trainer_thread *thread = first + 1;
		     thread < first + trainer->thread_count; thread++) {
			if (!dense && !thread->touched[row])
				continue;
			fl_add_scaled(first->gradient + at, thread->gradient + at, 1, length);
			memset(thread->gradient + at, 0, length * sizeof(float));
			if (!dense) {
				thread->touched[row] = false;
				first->touched[row] = true;
			}
		}
		if (dense || first->touched[row])
			squared_norm += fl_dot(first->gradient + at, first->gradient + at, length);
	}
	return squared_norm;
}

static double rate_at(const struct fl_trainer *trainer, size_t step)
{
	const struct fl_training_recipe *recipe = &trainer->settings->recipe;
	const double done = ((double)step - 0.5) / (double)trainer->total_steps;

	return recipe->learning_rate * (recipe->anneals ? fmin(done / WARM_UP, 1) * (1 - done) : 1);
}

static void update(struct fl_trainer *trainer, struct share share, size_t step, size_t queries)
{
	const struct fl_training_recipe *recipe = &trainer->settings->recipe;
	const struct fl_layout *layout = &trainer->model->layout;
	struct fl_trainer_thread *first = trainer->threads;
	double squared_norm = 0;

	for (size_t i = 0; i < trainer->thread_count; i++)
		squared_norm += trainer->threads[i].squared_norm;
	const double scale = 1 / fmax((double)queries, sqrt(squared_norm) / recipe->clip);
	const struct fl_adam_step adam =
		fl_adam_prepare(step, rate_at(trainer, step), recipe->weight_decay, scale);
	for (size_t row = share.first; row < share.end; row++) {
		const size_t at = row * layout->width;

		if (row < layout->rows && !first->touched[row])
			continue;
		if (row < layout->rows)
			first->touched[row] = false;
		fl_adam_apply(adam, trainer->weights + at, first->gradient + at,
			      trainer->momentum + at, trainer->variance + at,
			      row_length(layout, row));
	}
}

/* Makes the published weights the mean of this snapshot and the `earlier` ones of the epoch. */
static void average(struct fl_trainer *trainer, struct share share, size_t earlier)
{
	const struct fl_layout *layout = &trainer->model->layout;
	const size_t end = share.end * layout->width;
	const float part = 1 / (float)(earlier + 1);

	for (size_t i = share.first * layout->width; i < end && i < layout->size; i++)
		trainer->published[i] =
			earlier == 0 ? trainer->weights[i]
				     : trainer->published[i] +
					       part * (trainer->weights[i] - trainer->published[i]);
}

static bool any_thread_failed(const struct fl_trainer *trainer)
{
	for (size_t i = 0; i < trainer->thread_count; i++)
		if (trainer->threads[i].failed)
			return true;
	return false;
}

static bool run_thread(void *context, size_t index, struct fl_error *error)
{
	struct fl_trainer *trainer = context;
	struct fl_trainer_thread *thread = &trainer->threads[index];
	const size_t batch = trainer->settings->recipe.batch, total = trainer->examples->count;
	const size_t last_step = trainer->step + steps_an_epoch(trainer);
	const struct share share = share_of(trainer, index);
	size_t snapshots = 0;

	thread->loss = 0;
	for (size_t first = 0, step = trainer->step + 1; first < total; first += batch, step++) {
		const size_t count = total - first < batch ? total - first : batch;

		learn_from_batch(trainer, index, first, count);
		pthread_barrier_wait(&trainer->barrier);
		if (any_thread_failed(trainer))
			return !thread->failed || fl_fail(error, "%s", thread->error.message);
		thread->squared_norm = gather(trainer, share);
		pthread_barrier_wait(&trainer->barrier);
		update(trainer, share, step, count);
		if (trainer->settings->recipe.averages &&
		    (last_step - step) % STEPS_A_SNAPSHOT == 0)
			average(trainer, share, snapshots++);
		pthread_barrier_wait(&trainer->barrier);
	}
	return true;
}

bool fl_trainer_epoch(struct fl_trainer *trainer, const double *priorities, double *loss,
		      struct fl_error *error)
{
	const size_t count = trainer->examples->count;

	for (size_t i = 0; i < count; i++)
		trainer->order[i] = priorities ? draw(&trainer->random, priorities, count) : i;
	fl_random_shuffle(&trainer->random, trainer->order, count);
	if (trainer->thread_count > 1)
		pair_by_size(trainer);
	if (!fl_team_run(trainer->thread_count, run_thread, trainer, error))
		return false;
	trainer->step += steps_an_epoch(trainer);
	*loss = 0;
	for (size_t i = 0; i < trainer->thread_count; i++)
		*loss += trainer->threads[i].loss / (double)count;
	return true;
}
