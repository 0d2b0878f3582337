/* A row's weight is 1 for itself plus its "others": the unsampled rows that it stands for. */
#include "core/synopsis/sampler.h"

#include <math.h>
#include <stdlib.h>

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
