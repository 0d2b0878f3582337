/* Each value is a point, with the logarithm of its degree in each key as coordinates. Starting
 * from one group, we keep halving the group and the coordinate that vary most. */
#include "core/synopsis/binning.h"

#include <assert.h>
#include <stdlib.h>

enum {
	LISTED_PER_BIN = 128,
	BINS_PER_RANGE = 16,
	WEIGHT_STEPS = 32, /* for each unit of weight, in the histogram that picks the listed */
	WEIGHT_BUCKETS = 4096,
};

/* How much a value's place among the others counts beside its degrees. */
static const float POSITION_SCALE = 2;

struct point {
	const struct fl_degree_entry *entry;
	float weight;
	float at[FL_MAX_DEGREES + 1];
};

struct group {
	struct point **points;
	size_t count;
	double spread; /* how much there is to gain from halving it */
	size_t widest; /* the coordinate to halve */
	float middle;
};

static float log_degree(uint32_t count)
{
	static const float small[] = { 0, 0.693147F, 1.098612F, 1.386294F };

	return count < 4 ? small[count] : logf((float)count + 1);
}

static float weight_of(const struct fl_degree_entry *entry, size_t width)
{
	float weight = 0;

	for (size_t i = 0; i < width; i++)
		weight += log_degree(entry->counts[i]);
	return weight;
}

static size_t bucket_of(const struct fl_degree_entry *entry, size_t width)
{
	const size_t bucket = (size_t)(weight_of(entry, width) * WEIGHT_STEPS);

	return bucket < WEIGHT_BUCKETS ? bucket : WEIGHT_BUCKETS - 1;
}

/* The lightest bucket such that it and all heavier ones hold at most `room` values. */
static size_t lightest_listed(const struct fl_degrees *degrees, size_t room, size_t *listed)
{
	size_t values_in[WEIGHT_BUCKETS] = { 0 }, bucket = WEIGHT_BUCKETS;

	*listed = degrees->count;
	if (degrees->count <= room)
		return 0;
	for (size_t slot = 0; slot < degrees->capacity; slot++)
		if (fl_degrees_slot(degrees, slot)->total > 0)
			values_in[bucket_of(fl_degrees_slot(degrees, slot), degrees->width)]++;
	for (*listed = 0; *listed + values_in[bucket - 1] <= room; bucket--)
		*listed += values_in[bucket - 1];
	return bucket;
}

static void place_point(struct point *point, const struct fl_degree_entry *entry,
			const struct fl_degrees *degrees, bool ordered)
{
	const double span = (double)degrees->most - (double)degrees->least + 1;

	point->entry = entry;
	for (size_t i = 0; i < degrees->width; i++) {
		point->at[i] = log_degree(entry->counts[i]);
		point->weight += point->at[i];
	}
	if (ordered)
		point->at[degrees->width] =
			POSITION_SCALE *
			(float)(((double)entry->value - (double)degrees->least) / span);
}

static int heavier_first(const void *left, const void *right)
{
	const struct point *a = *(struct point *const *)left, *b = *(struct point *const *)right;

	if (a->weight != b->weight)
		return a->weight > b->weight ? -1 : 1;
	return (a->entry->value > b->entry->value) - (a->entry->value < b->entry->value);
}

static struct group make_group(struct point **points, size_t count, size_t coordinates)
{
	struct group group = { .points = points, .count = count };
	double sums[FL_MAX_DEGREES + 1] = { 0 }, squares[FL_MAX_DEGREES + 1] = { 0 };

	for (size_t i = 0; i < count; i++) {
		for (size_t c = 0; c < coordinates; c++) {
			sums[c] += points[i]->at[c];
			squares[c] += (double)points[i]->at[c] * points[i]->at[c];
		}
	}
	for (size_t c = 0; c < coordinates && count > 1; c++) {
		const double mean = sums[c] / (double)count;
		const double variance = squares[c] / (double)count - mean * mean;
		/* An error among heavy values makes more of a join. */
		const double spread = variance * (double)count * exp(mean / 2);

		if (variance > 1e-7 && spread > group.spread) {
			group.spread = spread;
			group.widest = c;
			group.middle = (float)mean;
		}
	}
	return group;
}

/* Moves the points at or below the middle to the front, and returns how many they are. */
static size_t partition(const struct group *group)
{
	size_t low = 0;

	for (size_t i = 0; i < group->count; i++) {
		struct point *point = group->points[i];

		if (point->at[group->widest] <= group->middle) {
			group->points[i] = group->points[low];
			group->points[low++] = point;
		}
	}
	return low;
}

/* Fills at most `room` groups with `points`, and returns how many. */
static size_t group_points(struct point **points, size_t count, size_t coordinates,
			   struct group *groups, size_t room)
{
	const size_t alone = count <= room ? count : room / 3;
	size_t used = 0;

	qsort(points, count, sizeof(*points), heavier_first);
	for (; used < alone; used++)
		groups[used] = make_group(points + used, 1, coordinates);
	if (alone < count)
		groups[used++] = make_group(points + alone, count - alone, coordinates);
	while (alone < count && used < room) {
		struct group *widest = &groups[alone];

		for (size_t i = alone; i < used; i++)
			if (groups[i].spread > widest->spread)
				widest = &groups[i];
		if (widest->spread == 0)
			break;

		const size_t low = partition(widest);

		if (low == 0 || low == widest->count) {
			widest->spread = 0;
			continue;
		}
		groups[used++] = make_group(widest->points + low, widest->count - low, coordinates);
		*widest = make_group(widest->points, low, coordinates);
	}
	return used;
}

static void count_entry(const struct fl_binning_head *head, const struct fl_degree_entry *entry,
			size_t bin, float *values, float *rows)
{
	values[bin]++;
	for (size_t i = 0; i < head->width; i++)
		rows[i * head->bins + bin] += (float)entry->counts[i];
}

/* Where forgotten values lay is not known, so they are shared evenly among the ranges. */
static void count_forgotten(const struct fl_degrees *degrees, const struct fl_binning_head *head,
			    float *values, float *rows)
{
	const double forgotten = fl_distinct_count(&degrees->distinct) - (double)degrees->count;

	for (size_t i = 0; i <= head->width; i++) {
		float *by_bin = i < head->width ? rows + i * head->bins : values;
		double missing = i < head->width ? degrees->rows[i] : forgotten;

		for (size_t bin = 0; i < head->width && bin < head->bins; bin++)
			missing -= by_bin[bin];
		for (size_t range = 0; range < head->ranges && missing > 0; range++)
			by_bin[head->bins - 2 - range] += (float)(missing / head->ranges);
	}
}

struct fl_binning fl_binning_make(const struct fl_degrees *degrees, size_t max_bins, bool ordered,
				  const struct fl_allocator *allocator)
{
	size_t listed, placed = 0;
	const size_t lightest = lightest_listed(degrees, LISTED_PER_BIN * max_bins, &listed);
	const bool lists_all = listed == degrees->count && !degrees->forgot;
	const size_t ranges = lists_all ? 0 : 1 + max_bins / BINS_PER_RANGE;
	struct point *storage = allocator->allocate(listed * sizeof(*storage));
	struct point **points = allocator->allocate(listed * sizeof(*points));
	struct group *groups = allocator->allocate(max_bins * sizeof(*groups));

	assert(max_bins >= 4 && max_bins <= FL_MAX_BINS);
	for (size_t slot = 0; slot < degrees->capacity; slot++) {
		const struct fl_degree_entry *entry = fl_degrees_slot(degrees, slot);

		if (entry->total > 0 && bucket_of(entry, degrees->width) >= lightest) {
			points[placed] = &storage[placed];
			place_point(points[placed++], entry, degrees, ordered);
		}
	}
	assert(placed == listed);

	const size_t group_count =
		group_points(points, listed, degrees->width + 1, groups, max_bins - ranges - 1);
	const struct fl_binning_head head = {
		.least = degrees->least,
		.most = degrees->most,
		.bins = (uint32_t)(group_count + ranges + 1),
		.ranges = (uint32_t)ranges,
		.listed = (uint32_t)listed,
		.width = (uint32_t)degrees->width,
	};
	int64_t *listed_values = allocator->allocate(listed * sizeof(*listed_values));
	uint16_t *listed_bins = allocator->allocate(listed * sizeof(*listed_bins));
	float *values = allocator->allocate(head.bins * sizeof(*values));
	float *rows = allocator->allocate(degrees->width * head.bins * sizeof(*rows));

	for (size_t bin = 0, next = 0; bin < group_count; bin++) {
		for (size_t i = 0; i < groups[bin].count; i++, next++) {
			listed_values[next] = groups[bin].points[i]->entry->value;
			listed_bins[next] = (uint16_t)bin;
			count_entry(&head, groups[bin].points[i]->entry, bin, values, rows);
		}
	}
	for (size_t slot = 0; slot < degrees->capacity && !lists_all; slot++) {
		const struct fl_degree_entry *entry = fl_degrees_slot(degrees, slot);

		if (entry->total > 0 && bucket_of(entry, degrees->width) < lightest)
			count_entry(&head, entry, fl_binning_unlisted_bin(&head, entry->value),
				    values, rows);
	}
	if (degrees->forgot)
		count_forgotten(degrees, &head, values, rows);
	allocator->release(storage);
	allocator->release(points);
	allocator->release(groups);
	return (struct fl_binning){ head, listed_values, listed_bins, values, rows };
}

bool fl_binning_row_shares(const struct fl_binning *binning, size_t counter, double rows,
			   float *shares)
{
	const size_t bins = binning->head.bins, width = binning->head.width;
	double joined = 0, own_rows = 0;

	for (size_t bin = 0; bin < bins; bin++) {
		const float own = counter < width ? binning->rows[counter * bins + bin]
						  : binning->values[bin];
		float others = 0;

		for (size_t i = 0; i < width; i++)
			others += i == counter ? 0 : binning->rows[i * bins + bin];
		shares[bin] = others / fmaxf(binning->values[bin], 1);
		joined += (double)own * shares[bin];
		own_rows += own;
	}
	/* A key that was not counted has about one row a value, unless it is smaller than that. */
	if (counter >= width && rows < own_rows)
		joined *= rows / own_rows;
	for (size_t bin = 0; bin < bins; bin++)
		shares[bin] = joined > 0 ? (float)(shares[bin] / joined) : 0;
	return joined > 0;
}
