/* The reader of stored synopses. The input is parts, each after its length in 32 bits. Their
 * checksums are mended, and whatever is accepted is used as the extension would use it. */
#include <stdlib.h>
#include <string.h>

#include "core/synopsis/format.h"
#include "core/synopsis/join.h"
#include "core/synopsis/tally.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Each block is an allocation of its own, so that the sanitizer knows its bounds. */
static char *blocks[1 << 16];
static size_t block_count;

static void *allocate(size_t size)
{
	if (block_count == FL_COUNT(blocks) ||
	    !(blocks[block_count] = calloc(size + (size == 0), 1)))
		abort();
	return blocks[block_count++];
}

static void release(void *bytes)
{
	(void)bytes;
}

static const struct fl_allocator allocator = { allocate, release };

static void join_with_itself(const struct fl_summary *summary, const struct fl_table_sample *sample)
{
	uint8_t *verdicts = allocate(summary->head.sampled);
	const struct fl_filter_outcome outcome = {
		.verdicts = verdicts, .planner_share = 0.5, .other_share = 1, .growth = 1
	};
	const struct fl_special_join left = { true, FL_JOIN_LEFT, 2, 0.5, 1, 1 };
	struct fl_key_blend blends[FL_MAX_KEYS];

	for (size_t row = 0; row < summary->head.sampled; row++)
		verdicts[row] = (uint8_t)(row % (FL_ROW_ABSENT + 1));
	for (size_t key = 0; key < summary->head.key_count; key++)
		blends[key] = fl_key_blend(summary, sample, key, &allocator);

	const struct fl_join_table table = {
		summary, sample, blends,
		fl_passing_rows(summary, sample->weights, &outcome, &allocator), 1
	};
	const struct fl_join_table tables[] = { table, table };
	struct fl_messages *messages = fl_messages_start(tables, 2, &allocator);

	for (size_t key = 0; key < summary->head.key_count; key++) {
		struct fl_join_edge edge = { .left = { 0, (uint8_t)key },
					     .right = { 1, (uint8_t)key },
					     .special = key % 2 ? &left : NULL };

		fl_join_size(&(struct fl_join_graph){ messages, &edge, 1 }, 3);
	}
}

static void use_binning(const struct fl_binning *binning)
{
	struct fl_tally *tally = fl_tally_start(binning, &allocator);
	struct fl_key_summary summary;
	struct fl_key_bins bins;

	fl_binning_row_shares(binning, 0, 100, allocate(binning->head.bins * sizeof(float)));
	for (int64_t value = -50; value < 50; value++)
		fl_tally_add(tally, value * value * value);
	fl_tally_add(tally, binning->head.most);
	fl_tally_finish(tally, false, &bins, &summary, &allocator);
}

static void use_column(const struct fl_column *column)
{
	for (size_t row = 0; row < column->head.sampled; row++)
		if (column->codes[row] < FL_CODE_WIDE &&
		    column->offsets[column->codes[row]] >= column->head.byte_count)
			abort();
}

static void read_as_any_part(struct fl_part part, struct fl_summary *summary)
{
	struct fl_binning_origin origin;
	struct fl_table_sample sample;
	struct fl_summary another;
	struct fl_binning binning;
	struct fl_column column;
	struct fl_links links;

	if (fl_summary_read(&another, part, NULL))
		*summary = another;
	if (fl_sample_read(&sample, summary, part, NULL))
		join_with_itself(summary, &sample);
	if (fl_column_read(&column, summary, part, NULL))
		use_column(&column);
	if (fl_binning_read(&binning, part, NULL))
		use_binning(&binning);
	if (fl_origin_read(&origin, part, NULL))
		fl_origin_write(&origin, &allocator);
	if (fl_links_read(&links, part, NULL))
		fl_links_write(&links, &allocator);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fl_summary summary = { 0 };

	for (size_t at = 0, parts = 0; size - at >= sizeof(uint32_t) && parts < 16; parts++) {
		uint32_t stated;

		memcpy(&stated, data + at, sizeof(stated));
		at += sizeof(stated);

		const size_t length = stated < size - at ? stated : size - at;
		char *bytes = memcpy(allocate(length), data + at, length);

		at += length;
		fl_part_seal(bytes, length);
		read_as_any_part((struct fl_part){ bytes, length }, &summary);
	}
	while (block_count > 0)
		free(blocks[--block_count]);
	return 0;
}
