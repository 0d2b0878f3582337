/* A row's weight is 1 for itself plus its "others": the unsampled rows that it stands for. */
#include "core/synopsis/sampler.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CALIBRATION_ROUNDS = 3 };

/* A bin with this many sampled rows moves half of the way to its exact count in one round. */
static const double CALIBRATION_DAMPING = 4;

void fl_sampler_start(struct fl_sampler *sampler, size_t size, struct fl_random random,
		      const struct fl_allocator *allocator)
{
	*sampler = (struct fl_sampler){ .size = size, .random = random };
	sampler->rows = allocator->allocate(size * sizeof(*sampler->rows));
}

static void push(struct fl_sampler *sampler, struct fl_sampled_row row)
{
	size_t at = sampler->count++;

	for (; at > 0 && sampler->rows[(at - 1) / 2].priority > row.priority; at = (at - 1) / 2)
		sampler->rows[at] = sampler->rows[(at - 1) / 2];
	sampler->rows[at] = row;
}

static void replace_lowest(struct fl_sampler *sampler, struct fl_sampled_row row)
{
	struct fl_sampled_row *rows = sampler->rows;
	size_t at = 0;

	for (size_t child; (child = 2 * at + 1) < sampler->count; at = child) {
		if (child + 1 < sampler->count && rows[child + 1].priority < rows[child].priority)
			child++;
		if (rows[child].priority >= row.priority)
			break;
		rows[at] = rows[child];
	}
	rows[at] = row;
}

void fl_sampler_offer(struct fl_sampler *sampler, uint32_t source, uint64_t place, double chance)
{
	const double unit = 1 - fl_random_unit(&sampler->random);

	sampler->offered++;
	if (chance <= sampler->threshold * unit)
		return;

	const struct fl_sampled_row row = { source, place, chance, chance / unit };

	if (sampler->count < sampler->size) {
		push(sampler, row);
	} else if (row.priority <= sampler->rows[0].priority) {
		sampler->threshold = row.priority;
	} else {
		sampler->threshold = sampler->rows[0].priority;
		replace_lowest(sampler, row);
	}
}

static int in_table_order(const void *left, const void *right)
{
	const struct fl_sampled_row *a = left, *b = right;

	if (a->source != b->source)
		return a->source < b->source ? -1 : 1;
	return (a->place > b->place) - (a->place < b->place);
}

static void scale_to_total(float *weights, size_t count, double total)
{
	const double wanted = total - (double)count;
	double others = 0;

	for (size_t i = 0; i < count; i++)
		others += weights[i] - 1;
	for (size_t i = 0; i < count; i++)
		weights[i] = (float)(1 + wanted * (others > 0 ? (weights[i] - 1) / others
							      : 1 / (double)count));
}

void fl_sampler_finish(struct fl_sampler *sampler, float *weights)
{
	qsort(sampler->rows, sampler->count, sizeof(*sampler->rows), in_table_order);
	for (size_t i = 0; i < sampler->count; i++)
		weights[i] = (float)fmax(1, sampler->threshold / sampler->rows[i].chance);
	scale_to_total(weights, sampler->count, sampler->offered);
}

struct bin_weights {
	double sampled, uncertain, others;
};

static void calibrate_key(const struct fl_key_bins *key, size_t bins, size_t sampled,
			  float *weights, struct bin_weights *sums)
{
	memset(sums, 0, (bins + 1) * sizeof(*sums));
	for (size_t i = 0; i < sampled; i++) {
		sums[key->bin_of[i]].sampled++;
		sums[key->bin_of[i]].uncertain += weights[i] > 1;
		sums[key->bin_of[i]].others += weights[i] - 1;
	}
	for (size_t i = 0; i < sampled; i++) {
		const struct bin_weights *sum = &sums[key->bin_of[i]];
		const double unsampled = fmax(key->rows[key->bin_of[i]] - sum->sampled, 0);
		const double step = sum->uncertain / (sum->uncertain + CALIBRATION_DAMPING);

		if (weights[i] > 1)
			weights[i] = (float)(1 + (weights[i] -
						  1) * (1 - step + step * unsampled / sum->others));
	}
}

void fl_sample_calibrate(const struct fl_summary *summary, const struct fl_key_bins *keys,
			 float *weights, const struct fl_allocator *allocator)
{
	struct bin_weights *sums = allocator->allocate((FL_MAX_BINS + 1) * sizeof(*sums));

	for (int round = 0; round < CALIBRATION_ROUNDS; round++) {
		for (size_t key = 0; key < summary->head.key_count; key++) {
			calibrate_key(&keys[key], summary->keys[key].bins, summary->head.sampled,
				      weights, sums);
			scale_to_total(weights, summary->head.sampled, summary->head.rows);
		}
	}
	allocator->release(sums);
}
