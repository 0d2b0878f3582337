#include "core/synopsis/messages.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/base/random.h"

/* The whole table counts for as much as this many of a bin's own sampled rows. */
static const double TABLE_PRIOR_ROWS = 0.35;

/* A few passing rows may by chance all lack a partner, and too low an estimate does the most harm.
 * So what independence would give counts for as much as this many passing rows. */
static const double INDEPENDENCE_ROWS = 1;

/* A key with more distinct values than this share of its rows gains values as its table grows. */
static const double GROWING_KEY_SHARE = 0.1;

enum { FIRST_MEMO_CAPACITY = 64 };

/* A key as this query uses it. */
struct key_use {
	size_t bins;
	const float *values; /* by bin: the most that any table of the query has seen, scaled */
	double value_growth;
	const uint16_t *bin_of; /* by passing row */
};

struct fl_messages {
	const struct fl_allocator *allocator;
	const struct fl_join_table *tables;
	size_t table_count;
	struct key_use *uses[FL_MAX_JOIN_TABLES]; /* by table, then by key */
	struct fl_message *memo;		  /* a hash table by id */
	size_t memo_count, memo_capacity;
	float *by_row, *by_bin[3]; /* scratch, as is the next */
	struct fl_row_mass *sums;
};

struct fl_key_blend fl_key_blend(const struct fl_summary *summary,
				 const struct fl_table_sample *sample, size_t key,
				 const struct fl_allocator *allocator)
{
	const struct fl_key_bins *bins = &sample->keys[key];
	const size_t places = summary->keys[key].bins + 1;
	const double all_unsampled = fmax(summary->head.rows - summary->head.sampled, 1);
	float *from_bin = allocator->allocate(3 * places * sizeof(float));
	float *from_table = from_bin + places, *share = from_table + places;
	struct {
		float sampled, uncertain, others;
	} *sums = allocator->allocate(places * sizeof(*sums));

	for (size_t i = 0; i < summary->head.sampled; i++) {
		sums[bins->bin_of[i]].sampled++;
		sums[bins->bin_of[i]].uncertain += (float)(sample->weights[i] > 1);
		sums[bins->bin_of[i]].others += sample->weights[i] - 1;
	}
	for (size_t bin = 0; bin < places; bin++) {
		const double unsampled = fmaxf(bins->rows[bin] - sums[bin].sampled, 0);
		const double trust = sums[bin].uncertain / (sums[bin].uncertain + TABLE_PRIOR_ROWS);

		from_bin[bin] = trust > 0 ? (float)(trust * unsampled / sums[bin].others) : 0;
		share[bin] = (float)(unsampled / all_unsampled);
		from_table[bin] = (float)(1 - trust) * share[bin];
	}
	allocator->release(sums);
	return (struct fl_key_blend){ from_bin, from_table, share };
}

struct fl_messages *fl_messages_start(const struct fl_join_table *tables, size_t count,
				      const struct fl_allocator *allocator)
{
	struct fl_messages *messages = allocator->allocate(sizeof(*messages));
	size_t most_rows = 0, most_bins = 0;

	assert(count <= FL_MAX_JOIN_TABLES);
	messages->allocator = allocator;
	messages->tables = tables;
	messages->table_count = count;
	messages->memo_capacity = FIRST_MEMO_CAPACITY;
	messages->memo = allocator->allocate(FIRST_MEMO_CAPACITY * sizeof(*messages->memo));
	for (size_t i = 0; i < count; i++) {
		const struct fl_summary *summary = tables[i].summary;

		if (!summary)
			continue;
		messages->uses[i] =
			allocator->allocate(summary->head.key_count * sizeof(struct key_use));
		if (tables[i].passing.count > most_rows)
			most_rows = tables[i].passing.count;
		for (size_t key = 0; key < summary->head.key_count; key++)
			if (summary->keys[key].bins > most_bins)
				most_bins = summary->keys[key].bins;
	}
	messages->by_row = allocator->allocate(most_rows * sizeof(float));
	messages->sums = allocator->allocate(2 * (most_bins + 1) * sizeof(*messages->sums));
	for (size_t i = 0; i < 3; i++)
		messages->by_bin[i] = allocator->allocate((most_bins + 2) * sizeof(float));
	return messages;
}

const struct fl_join_table *fl_messages_table(const struct fl_messages *messages, size_t table)
{
	return &messages->tables[table];
}

/* Gives all keys with the binning of `first` the same values, so that their messages agree. */
static void agree_on_values(struct fl_messages *messages, const struct fl_key_summary *first)
{
	float *values = messages->allocator->allocate((first->bins + 1) * sizeof(float));
	struct key_use *users[FL_MAX_JOIN_TABLES * FL_MAX_KEYS];
	double most_distinct = -1, growth = 1;
	size_t count = 0;

	for (size_t i = 0; i < messages->table_count; i++) {
		const struct fl_join_table *table = &messages->tables[i];

		for (size_t k = 0; table->summary && k < table->summary->head.key_count; k++) {
			const struct fl_key_summary *key = &table->summary->keys[k];
			const float *seen = table->sample->keys[k].values;

			if (key->binning != first->binning || key->bins != first->bins)
				continue;
#pragma omp simd
			for (size_t bin = 0; bin <= key->bins; bin++)
				values[bin] = seen[bin] > values[bin] ? seen[bin] : values[bin];
			if (key->distinct > most_distinct) {
				most_distinct = key->distinct;
				growth = key->distinct > GROWING_KEY_SHARE *
								 table->summary->head.rows
						 ? table->growth
						 : 1;
			}
			users[count++] = &messages->uses[i][k];
		}
	}
	for (size_t bin = 0; bin < first->bins && growth != 1; bin++)
		values[bin] *= (float)growth;
	for (size_t i = 0; i < count; i++)
		*users[i] = (struct key_use){ first->bins, values, growth, NULL };
}

static const struct key_use *use_key(struct fl_messages *messages, struct fl_join_key key)
{
	const struct fl_join_table *table = &messages->tables[key.table];
	struct key_use *use = &messages->uses[key.table][key.key];

	if (!use->values)
		agree_on_values(messages, &table->summary->keys[key.key]);
	if (table->passing.count == table->summary->head.sampled) {
		use->bin_of = table->sample->keys[key.key].bin_of;
	} else if (!use->bin_of) {
		const uint16_t *all = table->sample->keys[key.key].bin_of;
		uint16_t *bin_of =
			messages->allocator->allocate(table->passing.count * sizeof(*bin_of));

		for (size_t i = 0; i < table->passing.count; i++)
			bin_of[i] = all[table->passing.rows[i]];
		use->bin_of = bin_of;
	}
	return use;
}

static struct fl_message *memo_slot(const struct fl_messages *messages, uint64_t id)
{
	for (size_t i = id;; i++) {
		struct fl_message *slot = &messages->memo[i & (messages->memo_capacity - 1)];

		if (!slot->by_bin || slot->id == id)
			return slot;
	}
}

static struct fl_message remember(struct fl_messages *messages, uint64_t id, const float *by_bin)
{
	if (2 * ++messages->memo_count > messages->memo_capacity) {
		struct fl_message *old = messages->memo;

		messages->memo_capacity *= 2;
		messages->memo =
			messages->allocator->allocate(messages->memo_capacity * sizeof(*old));
		for (size_t i = 0; i < messages->memo_capacity / 2; i++)
			if (old[i].by_bin)
				*memo_slot(messages, old[i].id) = old[i];
		messages->allocator->release(old);
	}
	return *memo_slot(messages, id) = (struct fl_message){ id, by_bin };
}

/* The product's numbers for the bins and NULL. They may be in `scratch`. */
static const float *multiply_out(const struct fl_product *product, size_t bins, float *scratch)
{
	const float *result = product->factors[0];

	for (size_t i = 1; i < product->count; i++) {
		const float *factor = product->factors[i];

#pragma omp simd
		for (size_t bin = 0; bin <= bins; bin++)
			scratch[bin] = result[bin] * factor[bin];
		result = scratch;
	}
	return result;
}

/* Sets `by_row` to what each passing row is multiplied by. Returns what that would be on average if
 * the keys were independent of the filters and of each other. */
static float look_up_rows(struct fl_messages *messages, uint8_t index,
			  const struct fl_incoming *incoming, size_t incoming_count)
{
	const struct fl_join_table *table = &messages->tables[index];
	const size_t count = table->passing.count;
	float *by_row = messages->by_row, average = 1;

#pragma omp simd
	for (size_t i = 0; i < count; i++)
		by_row[i] = 1;
	for (size_t k = 0; k < incoming_count; k++) {
		const struct key_use *use =
			use_key(messages, (struct fl_join_key){ index, incoming[k].key });
		const float *told =
			multiply_out(&incoming[k].product, use->bins, messages->by_bin[0]);
		const float *share = table->blends[incoming[k].key].share;
		const uint16_t *bin_of = use->bin_of;
		float sum = 0;

#pragma omp simd
		for (size_t i = 0; i < count; i++)
			by_row[i] *= told[bin_of[i]];
#pragma omp simd reduction(+ : sum)
		for (size_t bin = 0; bin <= use->bins; bin++)
			sum += told[bin] * share[bin];
		average *= sum;
	}
	return average;
}

/* Adds each passing row, times `by_row`, to its bin. Neighbouring rows are often in one bin, so
 * even and odd rows have separate sums, and an addition need not wait for the one before. */
static void scatter(const struct fl_messages *messages, const struct fl_passing *passing,
		    const struct key_use *use, float *own, float *others)
{
	struct fl_row_mass *sums = memset(messages->sums, 0, 2 * (use->bins + 1) * sizeof(*sums));
	const struct fl_row_mass *masses = passing->masses;
	const uint16_t *bin_of = use->bin_of;
	const float *by_row = messages->by_row;

	for (size_t i = 0, count = passing->count; i < count; i++) {
		struct fl_row_mass *sum = &sums[2 * (size_t)bin_of[i] + i % 2];

		*sum = (struct fl_row_mass){ sum->own + by_row[i] * masses[i].own,
					     sum->others + by_row[i] * masses[i].others };
	}
#pragma omp simd
	for (size_t bin = 0; bin <= use->bins; bin++) {
		own[bin] = sums[2 * bin].own + sums[2 * bin + 1].own;
		others[bin] = sums[2 * bin].others + sums[2 * bin + 1].others;
	}
}

/* Adds `by_row`, whose `average` is given, up in the bins of `to`, for the whole table. */
static void add_up_bins(struct fl_messages *messages, struct fl_join_key to, float average,
			float *totals)
{
	const struct fl_join_table *table = &messages->tables[to.table];
	const struct fl_key_blend *blend = &table->blends[to.key];
	const struct key_use *use = use_key(messages, to);
	const float *from_bin = blend->from_bin, *from_table = blend->from_table;
	float *others = messages->by_bin[0];
	float expected = 0, blended = 0;

	scatter(messages, &table->passing, use, totals, others);
	if (!(table->passing.others > 0))
		return;
#pragma omp simd reduction(+ : expected)
	for (size_t bin = 0; bin <= use->bins; bin++)
		expected += others[bin];
#pragma omp simd reduction(+ : blended)
	for (size_t bin = 0; bin <= use->bins; bin++) {
		others[bin] = others[bin] * from_bin[bin] + expected * from_table[bin];
		blended += others[bin];
	}

	/* Blending moves rows between bins, but the table's total stays. */
	const double doubt = INDEPENDENCE_ROWS / (table->passing.evidence + INDEPENDENCE_ROWS);
	const float scale = blended > 0 ? (float)(1 - doubt) * expected / blended : 0;
	const float independent = (float)(doubt * average * table->passing.others);

#pragma omp simd
	for (size_t bin = 0; bin <= use->bins; bin++)
		totals[bin] += others[bin] * scale + independent * blend->share[bin];
}

/* The chance that at least one of `trials` succeeds, which need not be a whole number. */
static float any_of(float trials, float chance)
{
	if (chance >= 1 || chance <= 0)
		return chance >= 1 ? 1 : 0;
	return trials == 1 ? chance : -expm1f(trials * log1pf(-chance));
}

struct fl_message fl_message_of_table(struct fl_messages *messages, enum fl_message_kind kind,
				      struct fl_join_key to, const struct fl_incoming *incoming,
				      size_t incoming_count)
{
	uint64_t id =
		fl_mix(1 + (uint64_t)kind + ((uint64_t)to.key << 8) + ((uint64_t)to.table << 16));

	for (size_t i = 0; i < incoming_count; i++)
		id += fl_mix(incoming[i].product.id + incoming[i].key);
	id = fl_mix(id);
	if (memo_slot(messages, id)->by_bin)
		return *memo_slot(messages, id);

	const struct fl_join_table *table = &messages->tables[to.table];
	const struct fl_key_bins *key = &table->sample->keys[to.key];
	const struct key_use *use = use_key(messages, to);
	float *by_bin = messages->allocator->allocate((use->bins + 2) * sizeof(float));

	add_up_bins(messages, to, look_up_rows(messages, to.table, incoming, incoming_count),
		    by_bin);
	by_bin[use->bins + 1] = by_bin[use->bins];
	by_bin[use->bins] = 0;
	if (kind == FL_MESSAGE_ROWS) {
#pragma omp simd
		for (size_t bin = 0; bin < use->bins; bin++)
			by_bin[bin] /= use->values[bin];
		return remember(messages, id, by_bin);
	}
	for (size_t bin = 0; bin < use->bins; bin++) {
		const float rows = key->rows[bin] * (float)table->growth;
		const float distinct = fminf(key->distinct[bin] * (float)use->value_growth, rows);

		by_bin[bin] = distinct > 0 ? distinct / use->values[bin] *
						     any_of(rows / distinct, by_bin[bin] / rows)
					   : 0;
	}
	return remember(messages, id, by_bin);
}

static uint64_t mix_number(uint64_t id, double number)
{
	uint64_t bits;

	memcpy(&bits, &number, sizeof(bits));
	return fl_mix(id + bits);
}

/* The number for a value that has a partner with chance `exists`, and `rows` of them on average. */
static float cross(enum fl_message_kind kind, const struct fl_special_join *special, float rows,
		   float exists)
{
	const float matched = (float)special->matched,
		    alone = (1 - exists) * (float)special->unmatched;

	if (special->kind == FL_JOIN_SEMI)
		return exists;
	if (special->kind == FL_JOIN_ANTI)
		return 1 - exists;
	return (kind == FL_MESSAGE_ROWS ? rows : exists) * matched + alone;
}

struct fl_message fl_message_across(struct fl_messages *messages, enum fl_message_kind kind,
				    const struct fl_special_join *special, double selectivity,
				    struct fl_join_key key, const struct fl_product *rows,
				    const struct fl_product *exists)
{
	uint64_t id = fl_mix(rows->id + 2 * (uint64_t)special->kind + (uint64_t)kind);

	id = mix_number(mix_number(mix_number(id, selectivity), special->matched),
			special->unmatched);
	if (memo_slot(messages, id)->by_bin)
		return *memo_slot(messages, id);

	const size_t bins = use_key(messages, key)->bins;
	const float *partners = multiply_out(rows, bins, messages->by_bin[0]);
	const float *chances = multiply_out(exists, bins, messages->by_bin[1]);
	float *by_bin = messages->allocator->allocate((bins + 2) * sizeof(float));

	for (size_t bin = 0; bin <= bins; bin++) {
		float chance = fminf(fminf(chances[bin], partners[bin]), 1);

		if (selectivity < 1 && chance > 0)
			chance *= any_of(partners[bin] / chance, (float)selectivity);
		by_bin[bin] = cross(kind, special, partners[bin] * (float)selectivity, chance);
	}
	return remember(messages, id, by_bin);
}

double fl_product_rows(struct fl_messages *messages, struct fl_join_key key,
		       const struct fl_product *product)
{
	const struct key_use *use = use_key(messages, key);
	const float *by_bin = multiply_out(product, use->bins, messages->by_bin[2]);
	const float *values = use->values;
	double with_null = product->factors[0][use->bins + 1];
	float rows = 0;

#pragma omp simd reduction(+ : rows)
	for (size_t bin = 0; bin < use->bins; bin++)
		rows += by_bin[bin] * values[bin];
	for (size_t i = 1; i < product->count; i++)
		with_null *= product->factors[i][use->bins];
	return rows + with_null;
}

double fl_product_overlap(struct fl_messages *messages, struct fl_join_key key,
			  const struct fl_product *left, const struct fl_product *right)
{
	const struct key_use *use = use_key(messages, key);
	const double pairs =
		fl_product_rows(messages, key, left) * fl_product_rows(messages, key, right);
	const float *a = multiply_out(left, use->bins, messages->by_bin[0]);
	const float *b = multiply_out(right, use->bins, messages->by_bin[1]);
	double equal = 0;

#pragma omp simd reduction(+ : equal)
	for (size_t bin = 0; bin < use->bins; bin++)
		equal += (double)a[bin] * b[bin] * use->values[bin];
	return pairs > 0 ? fmin(equal / pairs, 1) : 0;
}
