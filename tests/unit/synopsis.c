/* Synopses of synthetic tables, against joins that are counted row by row. */
#include "check.h"

#include "core/synopsis/format.h"
#include "core/synopsis/join.h"
#include "core/synopsis/sampler.h"
#include "core/synopsis/tally.h"

/* A chain: each table's second key is joined with the next table's first. */
enum { TABLES = 3, KEYS = 2, MAX_ROWS = 20000, NO_VALUE = -1 };

struct table {
	size_t rows;
	int64_t keys[KEYS][MAX_ROWS];
	bool passes[MAX_ROWS];
	struct fl_source source;
	struct fl_key_summary key_summaries[KEYS];
	struct fl_summary summary;
	struct fl_table_sample sample;
	struct fl_key_blend blends[KEYS];
};

static struct table tables[TABLES];
static struct fl_join_table joined[TABLES];

static _Alignas(8) char heap[64 << 20];
static size_t heap_used;

static void *allocate(size_t size)
{
	char *bytes = heap + heap_used;

	heap_used += (size + 7) & ~(size_t)7;
	if (heap_used > sizeof(heap))
		abort();
	return memset(bytes, 0, size);
}

static void release(void *bytes)
{
	(void)bytes;
}

static const struct fl_allocator allocator = { allocate, release };

/* Low values are far commoner, and their rows pass the filter more often. */
static void fill_tables(struct fl_random *random, size_t most_rows, double values)
{
	heap_used = 0;
	for (struct table *table = tables; table < tables + TABLES; table++) {
		table->rows = most_rows / 2 + fl_random_below(random, most_rows / 2);
		for (size_t row = 0; row < table->rows; row++) {
			for (int key = 0; key < KEYS; key++)
				table->keys[key][row] =
					fl_random_below(random, 10) == 0
						? NO_VALUE
						: (int64_t)(values *
							    pow(fl_random_unit(random), 3));
			table->passes[row] =
				row == 0 ||
				fl_random_unit(random) <
					((double)table->keys[0][row] < values / 20 ? 0.8 : 0.2);
		}
	}
}

/* The binning of the key that ends table `index` - 1 and starts table `index`. */
static struct fl_binning bin_link(size_t index, size_t bins)
{
	struct fl_degrees degrees;

	fl_degrees_start(&degrees, 2, 1 << 20, &allocator);
	for (size_t side = 0; side < 2; side++) {
		const size_t at = index - 1 + side;

		for (size_t row = 0; at < TABLES && row < tables[at].rows; row++)
			if (tables[at].keys[1 - side][row] != NO_VALUE)
				fl_degrees_add(&degrees, side, &tables[at].keys[1 - side][row], 1);
	}
	return fl_binning_make(&degrees, bins, true, &allocator);
}

static void sample_table(size_t index, const struct fl_binning *binnings, size_t size)
{
	struct table *table = &tables[index];
	struct fl_tally *tallies[KEYS];
	struct fl_sampler sampler;
	float *shares[KEYS];

	for (size_t key = 0; key < KEYS; key++) {
		tallies[key] = fl_tally_start(&binnings[key], &allocator);
		shares[key] = allocate((binnings[key].head.bins + 1) * sizeof(float));
		fl_binning_row_shares(&binnings[key], 1 - key, (double)table->rows, shares[key]);
	}
	fl_sampler_start(&sampler, size, (struct fl_random){ index }, &allocator);
	for (size_t row = 0; row < table->rows; row++) {
		double chance = 1 / (double)table->rows;

		for (size_t key = 0; key < KEYS; key++)
			chance += shares[key][table->keys[key][row] == NO_VALUE
						      ? fl_tally_add_null(tallies[key])
						      : fl_tally_add(tallies[key],
								     table->keys[key][row])];
		fl_sampler_offer(&sampler, 0, row, chance);
	}

	float *weights = allocate(sampler.count * sizeof(*weights));
	uint8_t *verdicts = allocate(sampler.count);

	fl_sampler_finish(&sampler, weights);
	table->summary = (struct fl_summary){ { 1, (double)table->rows, 0, (uint32_t)sampler.count,
						1, KEYS, 0 },
					      &table->source,
					      table->key_summaries };
	table->sample.weights = weights;
	table->sample.source_of = allocate(sampler.count * sizeof(uint32_t));
	for (size_t key = 0; key < KEYS; key++) {
		uint16_t *bin_of = allocate(sampler.count * sizeof(*bin_of));

		for (size_t i = 0; i < sampler.count; i++) {
			const int64_t value = table->keys[key][sampler.rows[i].place];

			bin_of[i] = value == NO_VALUE ? (uint16_t)binnings[key].head.bins
						      : fl_tally_bin(tallies[key], value);
			verdicts[i] = table->passes[sampler.rows[i].place];
		}
		table->sample.keys[key].bin_of = bin_of;
		table->key_summaries[key] =
			(struct fl_key_summary){ .binning = index + key,
						 .name.columns[0] = (int16_t)(key + 1) };
		fl_tally_finish(tallies[key], false, &table->sample.keys[key],
				&table->key_summaries[key], &allocator);
	}
	for (size_t key = 0; key < KEYS; key++)
		table->blends[key] = fl_key_blend(&table->summary, &table->sample, key, &allocator);

	const struct fl_filter_outcome outcome = {
		.verdicts = verdicts, .planner_share = 0.5, .other_share = 1, .growth = 1
	};

	joined[index] = (struct fl_join_table){
		&table->summary, &table->sample, table->blends,
		fl_passing_rows(&table->summary, weights, &outcome, &allocator), 1
	};
}

static void build_synopses(size_t sample_rows, size_t bins)
{
	struct fl_binning binnings[TABLES + 1];

	for (size_t i = 0; i <= TABLES; i++)
		binnings[i] = bin_link(i, bins);
	for (size_t i = 0; i < TABLES; i++)
		sample_table(i, &binnings[i], sample_rows);
}

/* How table `index` is joined to the one before it, with the tables after it on its side. */
enum { INNER = -1 };

/* The rows that the chain from table `index` on gives, for each value of its first key. The last
 * place is for all rows together. */
static double *count_from(size_t index, const int *kinds, size_t values)
{
	double *counts = allocate((values + 1) * sizeof(*counts));
	const double *next = index + 1 < TABLES ? count_from(index + 1, kinds, values) : NULL;
	const struct table *table = &tables[index];

	for (size_t row = 0; row < table->rows; row++) {
		double rows = !next				? 1
			      : table->keys[1][row] == NO_VALUE ? 0
								: next[table->keys[1][row]];

		if (next && kinds[index + 1] != INNER)
			rows = kinds[index + 1] == FL_JOIN_LEFT
				       ? fmax(rows, 1)
				       : (rows > 0) == (kinds[index + 1] == FL_JOIN_SEMI);
		counts[values] += rows * table->passes[row];
		if (table->keys[0][row] != NO_VALUE)
			counts[table->keys[0][row]] += rows * table->passes[row];
	}
	return counts;
}

static double estimate_chain(const int *kinds)
{
	struct fl_special_join specials[TABLES];
	struct fl_join_edge edges[TABLES - 1];
	struct fl_join_graph graph = { fl_messages_start(joined, TABLES, &allocator), edges,
				       TABLES - 1 };
	const uint64_t all = (1 << TABLES) - 1;

	for (size_t i = 1; i < TABLES; i++) {
		specials[i] = (struct fl_special_join){
			true, (enum fl_join_kind)kinds[i], all >> i << i, 1, 1, 1
		};
		edges[i - 1] =
			(struct fl_join_edge){ .left = { (uint8_t)(i - 1), 1 },
					       .right = { (uint8_t)i, 0 },
					       .special = kinds[i] == INNER ? NULL : &specials[i] };
	}
	fl_join_sort_edges(&graph);
	return fl_join_size(&graph, all).rows;
}

static void whole_tables_with_a_bin_a_value_give_exact_counts(void)
{
	struct fl_random random = { 1 };

	for (int trial = 0; trial < 100; trial++) {
		const int kinds[TABLES] = { INNER, trial % 2 == 0 ? INNER : FL_JOIN_LEFT,
					    trial / 2 % 4 - 1 };

		fill_tables(&random, 200, 60);
		build_synopses(200, 64);

		const double count = count_from(0, kinds, 60)[60];

		/* Whether a value has a partner is a chance, even where each row is known. */
		CHECK_NEAR(estimate_chain(kinds), count,
			   count * (kinds[1] == INNER && kinds[2] == INNER ? 1e-4 : 0.6) + 1e-3);
	}
}

static void a_small_synopsis_of_skewed_tables_is_close(void)
{
	struct fl_random random = { 2 };
	double error = 0;
	int cases = 0;

	for (int trial = 0; trial < 4; trial++) {
		fill_tables(&random, MAX_ROWS, 30000);
		build_synopses(2000, 128);
		for (int kind = 0; kind < 16; kind++, cases++) {
			const int kinds[TABLES] = { INNER, kind / 4 - 1, kind % 4 - 1 };
			const double off = fabs(
				log(estimate_chain(kinds) / count_from(0, kinds, 30000)[30000]));

			CHECK(off < log(1.5));
			error += off;
		}
	}
	CHECK(error / cases < log(1.12));
}

static void frequent_values_outlast_a_full_table_of_degrees(void)
{
	struct fl_degrees degrees;
	int kept = 0;

	heap_used = 0;
	fl_degrees_start(&degrees, 1, 0, &allocator);
	for (int64_t row = 0; row < 100000; row++) {
		const int64_t value = row % 10 == 0 ? row % 100 : 1000 + row;

		fl_degrees_add(&degrees, 0, &value, 1);
	}
	for (size_t slot = 0; slot < degrees.capacity; slot++) {
		const struct fl_degree_entry *entry = fl_degrees_slot(&degrees, slot);

		kept += entry->total == 1000 && entry->value < 100;
	}
	CHECK(degrees.forgot && degrees.capacity == 1024 && kept == 10);
	CHECK_NEAR(fl_distinct_count(&degrees.distinct), 90010, 9000);
}

static void a_part_is_read_back_whole_or_refused(void)
{
	struct fl_random random = { 3 };
	const struct table *table = &tables[1];
	struct fl_table_sample sample;
	struct fl_summary summary;

	fill_tables(&random, 200, 60);
	build_synopses(50, 8);

	const struct fl_part part = fl_sample_write(&table->sample, &table->summary, &allocator);
	char *copy = allocate(part.length);

	REQUIRE(fl_summary_read(&summary, fl_summary_write(&table->summary, &allocator), NULL));
	REQUIRE(fl_sample_read(&sample, &summary, part, NULL));
	CHECK(memcmp(sample.keys[1].bin_of, table->sample.keys[1].bin_of, 50 * sizeof(uint16_t)) ==
	      0);
	CHECK(sample.weights[49] == table->sample.weights[49]);
	for (size_t at = 0; at < part.length; at++) {
		memcpy(copy, part.bytes, part.length);
		CHECK(!fl_sample_read(&sample, &summary, (struct fl_part){ copy, at }, NULL));
		copy[at] ^= 4;
		CHECK(!fl_sample_read(&sample, &summary, (struct fl_part){ copy, part.length },
				      NULL));
	}
}

/* Stored parts are these structs as they lie in memory. */
static void format_1_keeps_its_layout(void)
{
	CHECK(sizeof(struct fl_summary_head) == 40 && sizeof(struct fl_source) == 48);
	CHECK(sizeof(struct fl_key_summary) == 48 && sizeof(struct fl_column_head) == 24);
	CHECK(sizeof(struct fl_binning_head) == 32 && sizeof(struct fl_binning_origin_head) == 24);
	CHECK(sizeof(struct fl_key_name) == 12 && sizeof(struct fl_link) == 28);
}

int main(void)
{
	RUN(whole_tables_with_a_bin_a_value_give_exact_counts);
	RUN(a_small_synopsis_of_skewed_tables_is_close);
	RUN(frequent_values_outlast_a_full_table_of_degrees);
	RUN(a_part_is_read_back_whole_or_refused);
	RUN(format_1_keeps_its_layout);
	return check_status();
}
