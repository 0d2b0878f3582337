/* A hash table with linear probing, which grows up to its limit and then sheds its rarer half. */
#include "core/synopsis/degrees.h"

#include <assert.h>
#include <string.h>

enum { FIRST_CAPACITY = 1024, PREFETCH_DISTANCE = 8, LARGEST_SHED_TOTAL = 4095 };

void fl_degrees_start(struct fl_degrees *degrees, size_t width, size_t max_bytes,
		      const struct fl_allocator *allocator)
{
	assert(width >= 1 && width <= FL_MAX_DEGREES);
	*degrees = (struct fl_degrees){
		.allocator = allocator,
		.width = width,
		.stride =
			(offsetof(struct fl_degree_entry, counts) + width * sizeof(uint32_t) + 7) &
			~(size_t)7,
		.capacity = FIRST_CAPACITY,
		.max_capacity = FIRST_CAPACITY,
		.least = INT64_MAX,
		.most = INT64_MIN,
	};
	/* While the table doubles, the old one is there too. */
	while (3 * degrees->max_capacity * degrees->stride <= max_bytes)
		degrees->max_capacity *= 2;
	degrees->slots = allocator->allocate(degrees->capacity * degrees->stride);
}

static size_t home_of(const struct fl_degrees *degrees, int64_t value)
{
	return fl_hash_key(value) & (degrees->capacity - 1);
}

/* The entry of `value`, or the free slot where it belongs. */
static struct fl_degree_entry *find(const struct fl_degrees *degrees, int64_t value)
{
	for (size_t slot = home_of(degrees, value);; slot = (slot + 1) & (degrees->capacity - 1)) {
		struct fl_degree_entry *entry = fl_degrees_slot(degrees, slot);

		if (entry->total == 0 || entry->value == value)
			return entry;
	}
}

static void grow(struct fl_degrees *degrees)
{
	const struct fl_degrees old = *degrees;

	degrees->capacity *= 2;
	degrees->slots = degrees->allocator->allocate(degrees->capacity * degrees->stride);
	for (size_t slot = 0; slot < old.capacity; slot++) {
		const struct fl_degree_entry *entry = fl_degrees_slot(&old, slot);

		if (entry->total > 0)
			memcpy(find(degrees, entry->value), entry, degrees->stride);
	}
	degrees->allocator->release(old.slots);
}

static uint32_t median_total(const struct fl_degrees *degrees)
{
	size_t entries_with[LARGEST_SHED_TOTAL + 1] = { 0 }, below = 0;

	for (size_t slot = 0; slot < degrees->capacity; slot++) {
		const uint32_t total = fl_degrees_slot(degrees, slot)->total;

		if (total <= LARGEST_SHED_TOTAL)
			entries_with[total]++;
	}
	for (uint32_t total = 1; total <= LARGEST_SHED_TOTAL; total++) {
		below += entries_with[total];
		if (2 * below >= degrees->count)
			return total;
	}
	return UINT32_MAX;
}

/* Starting after a free slot, each kept entry moves to the first free slot from its home. */
static void forget_rare_values(struct fl_degrees *degrees)
{
	const uint32_t rare = median_total(degrees);
	size_t start = 0;

	while (fl_degrees_slot(degrees, start)->total > 0)
		start++;
	for (size_t i = 1; i < degrees->capacity; i++) {
		struct fl_degree_entry *entry =
			fl_degrees_slot(degrees, (start + i) & (degrees->capacity - 1));

		if (entry->total == 0)
			continue;
		if (entry->total > rare) {
			struct fl_degree_entry *place = find(degrees, entry->value);

			if (place == entry)
				continue;
			memcpy(place, entry, degrees->stride);
		} else {
			degrees->count--;
		}
		memset(entry, 0, degrees->stride);
	}
	degrees->forgot = true;
}

static struct fl_degree_entry *insert(struct fl_degrees *degrees, int64_t value)
{
	if (4 * degrees->count >= 3 * degrees->capacity) {
		if (degrees->capacity < degrees->max_capacity)
			grow(degrees);
		else
			forget_rare_values(degrees);
	}

	struct fl_degree_entry *entry = find(degrees, value);

	entry->value = value;
	degrees->count++;
	degrees->least = value < degrees->least ? value : degrees->least;
	degrees->most = value > degrees->most ? value : degrees->most;
	fl_distinct_add(&degrees->distinct, fl_hash_key(value));
	return entry;
}

void fl_degrees_add(struct fl_degrees *degrees, size_t counter, const int64_t *values, size_t count)
{
	assert(counter < degrees->width);
	degrees->rows[counter] += (double)count;
	for (size_t i = 0; i < count; i++) {
		if (i + PREFETCH_DISTANCE < count)
			__builtin_prefetch(fl_degrees_slot(
				degrees, home_of(degrees, values[i + PREFETCH_DISTANCE])));

		struct fl_degree_entry *entry = find(degrees, values[i]);

		if (entry->total == 0)
			entry = insert(degrees, values[i]);
		if (entry->total < UINT32_MAX) {
			entry->total++;
			entry->counts[counter]++;
		}
	}
}
