/* A double that is not negative sorts as its bits do. So a pass that counts the values by their
 * leading bits tells which few of them can hold a rank, and only those are ever in memory. */
#include "tools/report/percentiles.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"

enum {
	BLOCK_BYTES = 1024,
	READ_VALUES = 4096,
	MOST_IN_MEMORY = 1 << 18,
	DIGIT_BITS = 16,
	DIGITS = 1 << DIGIT_BITS,
	RANKS = 6 /* the two neighbours of three percentiles */
};

struct block {
	uint64_t previous_offset;
	char items[BLOCK_BYTES];
};

/* A pass over the values whose first `bits` bits are `prefix`. It keeps them or counts them. */
struct pass {
	const struct fl_spooled_values *list;
	const struct fl_spool *spool;
	uint64_t prefix;
	unsigned bits;
	uint64_t *kept, *digit_counts;
	size_t kept_count;
	long double total;
	uint64_t largest;
};

typedef bool item_reader(struct pass *pass, const char *items, size_t length,
			 struct fl_error *error);

static bool chain_add(struct fl_block_list *chain, struct fl_spool *spool, const char *item,
		      size_t length, struct fl_error *error)
{
	if (chain->open.length == BLOCK_BYTES) {
		struct block block = { .previous_offset = chain->last_offset };

		memcpy(block.items, chain->open.text, BLOCK_BYTES);
		chain->last_offset = fl_spool_size(spool);
		chain->blocks++;
		fl_buffer_clear(&chain->open);
		if (!fl_spool_append(spool, &block, sizeof(block), error))
			return false;
	}
	fl_buffer_add_bytes(&chain->open, item, length);
	return fl_buffer_check(&chain->open, error);
}

static bool chain_read(const struct fl_block_list *chain, item_reader *reader, struct pass *pass,
		       struct fl_error *error)
{
	struct block block = { .previous_offset = chain->last_offset };

	for (uint64_t i = 0; i < chain->blocks; i++)
		if (!fl_spool_read(pass->spool, block.previous_offset, &block, sizeof(block),
				   error) ||
		    !reader(pass, block.items, BLOCK_BYTES, error))
			return false;
	return reader(pass, chain->open.text, chain->open.length, error);
}

bool fl_values_add(struct fl_spooled_values *list, struct fl_spool *spool, double value,
		   struct fl_error *error)
{
	value = fabs(value); /* -0 has the bits of a large number */
	list->count++;
	return chain_add(&list->values, spool, (const char *)&value, sizeof(value), error);
}

bool fl_values_add_extent(struct fl_spooled_values *list, struct fl_spool *spool,
			  struct fl_spool_extent extent, struct fl_error *error)
{
	list->count += extent.count;
	return chain_add(&list->extents, spool, (const char *)&extent, sizeof(extent), error);
}

static double from_bits(uint64_t bits)
{
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

static bool read_values(struct pass *pass, const char *items, size_t length, struct fl_error *error)
{
	(void)error;
	for (size_t at = 0; at < length; at += sizeof(uint64_t)) {
		uint64_t key;

		memcpy(&key, items + at, sizeof(key));
		if (pass->bits == 0) {
			pass->total += from_bits(key);
			pass->largest = key > pass->largest ? key : pass->largest;
		} else if (key >> (64 - pass->bits) != pass->prefix) {
			continue;
		}
		if (pass->kept)
			pass->kept[pass->kept_count++] = key;
		else
			pass->digit_counts[(key << pass->bits) >> (64 - DIGIT_BITS)]++;
	}
	return true;
}

static bool read_extents(struct pass *pass, const char *items, size_t length,
			 struct fl_error *error)
{
	char values[READ_VALUES * sizeof(double)];

	for (size_t at = 0; at < length; at += sizeof(struct fl_spool_extent)) {
		struct fl_spool_extent extent;

		memcpy(&extent, items + at, sizeof(extent));
		for (uint64_t done = 0; done < extent.count; done += READ_VALUES) {
			uint64_t left = extent.count - done;
			size_t bytes = (left < READ_VALUES ? left : READ_VALUES) * sizeof(double);

			if (!fl_spool_read(pass->spool, extent.offset + done * sizeof(double),
					   values, bytes, error) ||
			    !read_values(pass, values, bytes, error))
				return false;
		}
	}
	return true;
}

/* Hoare's selection. It leaves no smaller key after `rank`, and no larger one before. */
static uint64_t select_in_memory(uint64_t *keys, size_t count, size_t rank)
{
	struct fl_random random = { count };
	ptrdiff_t low = 0, high = (ptrdiff_t)count - 1;

	while (low < high) {
		uint64_t span = (uint64_t)(high - low + 1);
		uint64_t pivot = keys[low + (ptrdiff_t)fl_random_below(&random, span)];
		ptrdiff_t left = low, right = high;

		while (left <= right) {
			while (keys[left] < pivot)
				left++;
			while (keys[right] > pivot)
				right--;
			if (left <= right) {
				uint64_t key = keys[left];

				keys[left++] = keys[right];
				keys[right--] = key;
			}
		}
		if (right < (ptrdiff_t)rank)
			low = left;
		if ((ptrdiff_t)rank < left)
			high = right;
	}
	return keys[rank];
}

/* Replaces each of the ascending `ranks` with the key at that rank among the pass's `count`. */
static bool select_ranks(struct pass *pass, uint64_t count, uint64_t *ranks, size_t rank_count,
			 struct fl_error *error)
{
	if (pass->bits == 64) {
		for (size_t i = 0; i < rank_count; i++)
			ranks[i] = pass->prefix;
		return true;
	}

	bool fits = count <= MOST_IN_MEMORY;
	uint64_t *memory = calloc(fits ? count + 1 : DIGITS, sizeof(*memory));

	if (!memory)
		return fl_fail_memory(error);
	pass->kept = fits ? memory : NULL;
	pass->digit_counts = memory;

	bool ok = chain_read(&pass->list->values, read_values, pass, error) &&
		  chain_read(&pass->list->extents, read_extents, pass, error);
	size_t next = 0;

	for (uint64_t settled = 0; ok && fits && next < rank_count; next++) {
		uint64_t rank = ranks[next];

		ranks[next] = select_in_memory(memory + settled, count - settled, rank - settled);
		settled = rank;
	}
	for (uint64_t digit = 0, below = 0; ok && next < rank_count; below += memory[digit++]) {
		struct pass narrower = { .list = pass->list,
					 .spool = pass->spool,
					 .prefix = pass->prefix << DIGIT_BITS | digit,
					 .bits = pass->bits + DIGIT_BITS };
		size_t first = next;

		while (next < rank_count && ranks[next] < below + memory[digit])
			ranks[next++] -= below;
		if (next > first)
			ok = select_ranks(&narrower, memory[digit], ranks + first, next - first,
					  error);
	}
	free(memory);
	return ok;
}

bool fl_values_describe(const struct fl_spooled_values *list, const struct fl_spool *spool,
			struct fl_distribution *distribution, struct fl_error *error)
{
	static const uint64_t percents[RANKS / 2] = { 50, 90, 99 };
	double *results[RANKS / 2] = { &distribution->p50, &distribution->p90, &distribution->p99 };
	struct pass pass = { .list = list, .spool = spool };
	uint64_t ranks[RANKS], last = list->count - 1;
	size_t places[RANKS], count = 0;

	/* In a small list percentiles share neighbours, which are then asked for once. */
	for (size_t i = 0; i < RANKS; i++) {
		uint64_t rank = (last * percents[i / 2] + (i % 2 ? 99 : 0)) / 100;

		places[i] = 0;
		while (places[i] < count && ranks[places[i]] != rank)
			places[i]++;
		if (places[i] == count)
			ranks[count++] = rank;
	}
	if (!select_ranks(&pass, list->count, ranks, count, error))
		return false;
	for (size_t i = 0; i < RANKS / 2; i++) {
		double low = from_bits(ranks[places[2 * i]]);
		double high = from_bits(ranks[places[2 * i + 1]]);

		*results[i] = low + (high - low) * ((double)(last * percents[i] % 100) / 100);
	}
	distribution->total = pass.total;
	distribution->mean = (double)(pass.total / list->count);
	distribution->max = from_bits(pass.largest);
	return true;
}

void fl_values_free(struct fl_spooled_values *list)
{
	fl_buffer_free(&list->values.open);
	fl_buffer_free(&list->extents.open);
	*list = (struct fl_spooled_values){ 0 };
}
