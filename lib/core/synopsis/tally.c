/* The listed values are looked up in a hash table, whose slots also note who has been seen. */
#include "core/synopsis/tally.h"

struct slot {
	int64_t value;
	uint16_t bin;
	bool used, seen;
};

struct fl_tally {
	const struct fl_binning *binning;
	struct slot *slots;
	size_t mask;
	uint64_t *rows;		      /* by bin */
	struct fl_distinct *unlisted; /* by bin, from the first range */
};

static size_t first_unlisted_bin(const struct fl_binning *binning)
{
	return binning->head.bins - 1 - binning->head.ranges;
}

static struct slot *find(const struct fl_tally *tally, int64_t value, uint64_t hash)
{
	for (size_t i = hash & tally->mask;; i = (i + 1) & tally->mask)
		if (!tally->slots[i].used || tally->slots[i].value == value)
			return &tally->slots[i];
}

struct fl_tally *fl_tally_start(const struct fl_binning *binning,
				const struct fl_allocator *allocator)
{
	struct fl_tally *tally = allocator->allocate(sizeof(*tally));
	size_t capacity = 16;

	while (capacity < 2 * (size_t)binning->head.listed)
		capacity *= 2;
	tally->binning = binning;
	tally->mask = capacity - 1;
	tally->slots = allocator->allocate(capacity * sizeof(*tally->slots));
	tally->rows = allocator->allocate((binning->head.bins + 1) * sizeof(*tally->rows));
	tally->unlisted =
		allocator->allocate((binning->head.ranges + 1) * sizeof(*tally->unlisted));
	for (size_t i = 0; i < binning->head.listed; i++) {
		const int64_t value = binning->listed_values[i];

		*find(tally, value, fl_hash_key(value)) =
			(struct slot){ value, binning->listed_bins[i], .used = true };
	}
	return tally;
}

uint16_t fl_tally_add(struct fl_tally *tally, int64_t value)
{
	const uint64_t hash = fl_hash_key(value);
	struct slot *slot = find(tally, value, hash);
	uint16_t bin = slot->bin;

	if (slot->used) {
		slot->seen = true;
	} else {
		bin = (uint16_t)fl_binning_unlisted_bin(&tally->binning->head, value);
		fl_distinct_add(&tally->unlisted[bin - first_unlisted_bin(tally->binning)], hash);
	}
	tally->rows[bin]++;
	return bin;
}

uint16_t fl_tally_add_null(struct fl_tally *tally)
{
	tally->rows[tally->binning->head.bins]++;
	return (uint16_t)tally->binning->head.bins;
}

uint16_t fl_tally_bin(const struct fl_tally *tally, int64_t value)
{
	const struct slot *slot = find(tally, value, fl_hash_key(value));

	return slot->used ? slot->bin
			  : (uint16_t)fl_binning_unlisted_bin(&tally->binning->head, value);
}

void fl_tally_finish(const struct fl_tally *tally, bool unique, struct fl_key_bins *bins,
		     struct fl_key_summary *summary, const struct fl_allocator *allocator)
{
	const size_t count = tally->binning->head.bins, first = first_unlisted_bin(tally->binning);
	float *rows = allocator->allocate((count + 1) * sizeof(*rows));
	float *distinct = allocator->allocate((count + 1) * sizeof(*distinct));
	float *values = allocator->allocate((count + 1) * sizeof(*values));
	double all_rows = 0, all_distinct = 0, largest_degree = 0;

	for (size_t i = 0; i <= tally->mask; i++)
		if (tally->slots[i].seen)
			distinct[tally->slots[i].bin]++;
	for (size_t bin = 0; bin < count; bin++) {
		rows[bin] = (float)tally->rows[bin];
		if (bin >= first && rows[bin] > 0)
			distinct[bin] =
				(float)round(fl_distinct_count(&tally->unlisted[bin - first]));
		if (unique || distinct[bin] > rows[bin])
			distinct[bin] = rows[bin];
		values[bin] = fmaxf(fmaxf(tally->binning->values[bin], distinct[bin]), 1);
		all_rows += rows[bin];
		all_distinct += distinct[bin];
		largest_degree = fmax(largest_degree, rows[bin] / fmaxf(distinct[bin], 1));
	}
	rows[count] = (float)tally->rows[count];
	values[count] = 1;
	bins->rows = rows;
	bins->distinct = distinct;
	bins->values = values;
	summary->bins = (uint32_t)count;
	summary->distinct = (float)all_distinct;
	summary->spread = (float)fmax(largest_degree * all_distinct / fmax(all_rows, 1), 1);
}
