#include "tools/learn/member.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filter/system/team.h"
#include "tools/learn/adam.h"
#include "tools/model/layer.h"

enum { MAX_BATCH = 64, STEPS_A_SNAPSHOT = 8 };
static const double WARM_UP = 0.03; /* of all steps */

static size_t steps_an_epoch(const struct fl_member *member)
{
	const size_t batch = member->settings->recipe.batch;

	return (member->examples->count + batch - 1) / batch;
}

bool fl_member_open(struct fl_member *member, size_t index, size_t lanes, size_t epochs,
		    const struct fl_settings *settings, const struct fl_dataset *dataset,
		    struct fl_model *model, struct fl_error *error)
{
	const struct fl_layout *layout = &model->layout;
	struct fl_arena *arena = &member->arena;

	*member = (struct fl_member){ .settings = settings,
				      .model = model,
				      .examples = &dataset->splits[FL_TRAIN],
				      .published = fl_model_member(model, index),
				      .random = fl_random_stream(fl_mix(settings->seed) + index,
								 "member") };
	member->total_steps = epochs * steps_an_epoch(member);
	member->weights = settings->recipe.averages ? FL_ARENA_NEW(arena, float, layout->size)
						    : member->published;
	member->momentum = FL_ARENA_NEW(arena, float, layout->size);
	member->variance = FL_ARENA_NEW(arena, float, layout->size);
	member->order = FL_ARENA_NEW(arena, size_t, member->examples->count);
	member->pairs = FL_ARENA_NEW(arena, size_t, member->examples->count);
	member->lanes = FL_ARENA_NEW(arena, struct fl_lane, lanes);
	if (!member->weights || !member->momentum || !member->variance || !member->order ||
	    !member->pairs || !member->lanes)
		return fl_fail_memory(error);
	member->lane_count = lanes;
	pthread_barrier_init(&member->barrier, NULL, (unsigned)lanes);
	for (struct fl_lane *lane = member->lanes; lane < member->lanes + lanes; lane++) {
		lane->gradient = FL_ARENA_NEW(arena, float, layout->size);
		lane->touched = FL_ARENA_NEW(arena, bool, layout->rows);
		if (!lane->gradient || !lane->touched)
			return fl_fail_memory(error);
		if (!fl_workspace_open(&lane->workspace, dataset, error))
			return false;
	}
	fl_network_initialise(&model->design, layout, &member->random, member->weights);
	return true;
}

void fl_member_close(struct fl_member *member)
{
	for (size_t i = 0; i < member->lane_count; i++)
		fl_workspace_close(&member->lanes[i].workspace);
	if (member->lane_count > 0)
		pthread_barrier_destroy(&member->barrier);
	fl_arena_free(&member->arena);
	*member = (struct fl_member){ 0 };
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

static size_t size_of(const struct fl_member *member, size_t example)
{
	return member->examples->items[example]->sample.graph->node_count;
}

/* Queries differ a hundredfold in size, and lanes wait for the slowest. So the shuffled order is
 * changed to bring queries in pairs of about one size. */
static void pair_by_size(struct fl_member *member)
{
	enum { CLASSES = 4 * 32 };
	size_t waiting[CLASSES], count = 0;

	for (size_t class = 0; class < CLASSES; class ++)
		waiting[class] = FL_ABSENT;
	for (size_t i = 0; i < member->examples->count; i++) {
		const size_t example = member->order[i];
		size_t *partner = &waiting[(size_t)(4 * log2((double)size_of(member, example)))];

		if (*partner != FL_ABSENT) {
			member->pairs[count++] = *partner;
			member->pairs[count++] = example;
		}
		*partner = *partner == FL_ABSENT ? example : FL_ABSENT;
	}
	for (size_t class = 0; class < CLASSES; class ++)
		if (waiting[class] != FL_ABSENT)
			member->pairs[count++] = waiting[class];
	memcpy(member->order, member->pairs, count * sizeof(*member->order));
}

static bool learn_from(struct fl_member *member, struct fl_lane *lane,
		       const struct fl_example *example)
{
	const struct fl_model *model = member->model;
	const double mean_nodes = (double)member->examples->nodes / (double)member->examples->count;
	struct fl_workspace *workspace = &lane->workspace;
	double loss;

	if (!fl_network_forward(&workspace->pass, &model->design, &model->layout, member->weights,
				&example->sample, 0, example->sample.graph->node_count,
				workspace->logarithms, &lane->error) ||
	    !fl_objective(member->settings, example, mean_nodes, workspace, &loss, &lane->error))
		return fl_fail_at(&lane->error, "%.200s", example->id);
	fl_network_backward(&workspace->pass, workspace->slopes, lane->gradient, lane->touched);
	lane->loss += loss;
	return true;
}

/* Every lane deals the batch in the same way: each query goes to the lane with the least so far. */
static void learn_from_batch(struct fl_member *member, size_t index, size_t first, size_t count)
{
	struct fl_lane *lane = &member->lanes[index];
	size_t loads[MAX_BATCH] = { 0 };

	for (size_t at = first; at < first + count && !lane->failed; at++) {
		size_t idlest = 0;

		for (size_t other = 1; other < member->lane_count; other++)
			if (loads[other] < loads[idlest])
				idlest = other;
		loads[idlest] += size_of(member, member->order[at]);
		if (idlest == index)
			lane->failed = !learn_from(member, lane,
						   member->examples->items[member->order[at]]);
	}
}

/* The weights are updated in rows of the network's width, each by one lane. A vocabulary row that
 * the batch did not use is left alone. */
struct share {
	size_t first, end;
};

static size_t row_length(const struct fl_layout *layout, size_t row)
{
	const size_t left = layout->size - row * layout->width;

	return left < layout->width ? left : layout->width;
}

static struct share share_of(const struct fl_member *member, size_t index)
{
	const struct fl_layout *layout = &member->model->layout;
	const size_t dense = (layout->size + layout->width - 1) / layout->width - layout->rows;

	return (struct share){ index == 0 ? 0 : layout->rows + dense * index / member->lane_count,
			       layout->rows + dense * (index + 1) / member->lane_count };
}

/* Sums the lanes' gradients into the first lane's, and returns the share's squared norm. */
static double gather(struct fl_member *member, struct share share)
{
	const struct fl_layout *layout = &member->model->layout;
	struct fl_lane *first = member->lanes;
	double squared_norm = 0;

	for (size_t row = share.first; row < share.end; row++) {
		const size_t at = row * layout->width, length = row_length(layout, row);
		const bool dense = row >= layout->rows;

		for (struct fl_lane *lane = first + 1; lane < first + member->lane_count; lane++) {
			if (!dense && !lane->touched[row])
				continue;
			fl_add_scaled(first->gradient + at, lane->gradient + at, 1, length);
			memset(lane->gradient + at, 0, length * sizeof(float));
			if (!dense) {
				lane->touched[row] = false;
				first->touched[row] = true;
			}
		}
		if (dense || first->touched[row])
			squared_norm += fl_dot(first->gradient + at, first->gradient + at, length);
	}
	return squared_norm;
}

static double rate_at(const struct fl_member *member, size_t step)
{
	const struct fl_recipe *recipe = &member->settings->recipe;
	const double done = ((double)step - 0.5) / (double)member->total_steps;

	return recipe->learning_rate * (recipe->anneals ? fmin(done / WARM_UP, 1) * (1 - done) : 1);
}

static void update(struct fl_member *member, struct share share, size_t step, size_t queries)
{
	const struct fl_recipe *recipe = &member->settings->recipe;
	const struct fl_layout *layout = &member->model->layout;
	struct fl_lane *first = member->lanes;
	double squared_norm = 0;

	for (size_t i = 0; i < member->lane_count; i++)
		squared_norm += member->lanes[i].squared_norm;
	const double scale = 1 / fmax((double)queries, sqrt(squared_norm) / recipe->clip);
	const struct fl_adam_step adam =
		fl_adam_prepare(step, rate_at(member, step), recipe->weight_decay, scale);
	for (size_t row = share.first; row < share.end; row++) {
		const size_t at = row * layout->width;

		if (row < layout->rows && !first->touched[row])
			continue;
		if (row < layout->rows)
			first->touched[row] = false;
		fl_adam_apply(adam, member->weights + at, first->gradient + at,
			      member->momentum + at, member->variance + at,
			      row_length(layout, row));
	}
}

/* Makes the published weights the mean of this snapshot and the `earlier` ones of the epoch. */
static void average(struct fl_member *member, struct share share, size_t earlier)
{
	const struct fl_layout *layout = &member->model->layout;
	const size_t end = share.end * layout->width;
	const float part = 1 / (float)(earlier + 1);

	for (size_t i = share.first * layout->width; i < end && i < layout->size; i++)
		member->published[i] =
			earlier == 0 ? member->weights[i]
				     : member->published[i] +
					       part * (member->weights[i] - member->published[i]);
}

static bool any_lane_failed(const struct fl_member *member)
{
	for (size_t i = 0; i < member->lane_count; i++)
		if (member->lanes[i].failed)
			return true;
	return false;
}

static bool run_lane(void *context, size_t index, struct fl_error *error)
{
	struct fl_member *member = context;
	struct fl_lane *lane = &member->lanes[index];
	const size_t batch = member->settings->recipe.batch, total = member->examples->count;
	const size_t last_step = member->step + steps_an_epoch(member);
	const struct share share = share_of(member, index);
	size_t snapshots = 0;

	lane->loss = 0;
	for (size_t first = 0, step = member->step + 1; first < total; first += batch, step++) {
		const size_t count = total - first < batch ? total - first : batch;

		learn_from_batch(member, index, first, count);
		pthread_barrier_wait(&member->barrier);
		if (any_lane_failed(member))
			return !lane->failed || fl_fail(error, "%s", lane->error.message);
		lane->squared_norm = gather(member, share);
		pthread_barrier_wait(&member->barrier);
		update(member, share, step, count);
		if (member->settings->recipe.averages && (last_step - step) % STEPS_A_SNAPSHOT == 0)
			average(member, share, snapshots++);
		pthread_barrier_wait(&member->barrier);
	}
	return true;
}

bool fl_member_epoch(struct fl_member *member, const double *priorities, double *loss,
		     struct fl_error *error)
{
	const size_t count = member->examples->count;

	for (size_t i = 0; i < count; i++)
		member->order[i] = priorities ? draw(&member->random, priorities, count) : i;
	fl_random_shuffle(&member->random, member->order, count);
	if (member->lane_count > 1)
		pair_by_size(member);
	if (!fl_team_run(member->lane_count, run_lane, member, error))
		return false;
	member->step += steps_an_epoch(member);
	*loss = 0;
	for (size_t i = 0; i < member->lane_count; i++)
		*loss += member->lanes[i].loss / (double)count;
	return true;
}
