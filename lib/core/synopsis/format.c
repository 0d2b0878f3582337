/* One function describes each kind of part, and serves to measure, write and read it. */
#include "core/synopsis/format.h"

#include <string.h>

#include "core/base/random.h"

enum kind { SUMMARY = 1, SAMPLE, COLUMN, BINNING, ORIGIN, LINKS };

/* The version comes first in every format. The checksum covers all that follows it. */
struct header {
	uint32_t version;
	uint32_t kind;
	uint64_t checksum;
	int64_t built;
};

struct codec {
	struct fl_part input; /* when reading */
	char *output;	      /* when writing; neither when measuring */
	size_t at;
	bool overran;
};

union content {
	struct fl_summary summary;
	struct fl_table_sample sample;
	struct fl_column column;
	struct fl_binning binning;
	struct fl_binning_origin origin;
	struct fl_links links;
};

/* For the parts that belong to no summary. */
static const struct fl_summary NO_SUMMARY;

/* Moves past the next array. Returns where it is now: in the part when reading. */
static const void *code_array(struct codec *codec, const void *items, uint64_t count, size_t size)
{
	const size_t start = codec->at;

	if (codec->input.bytes && count > (codec->input.length - start) / size) {
		codec->overran = true;
		return NULL;
	}
	codec->at += (count * size + 7) & ~(size_t)7;
	if (codec->output && items)
		memcpy(codec->output + start, items, count * size);
	return codec->input.bytes ? codec->input.bytes + start : items;
}

static void code_struct(struct codec *codec, void *item, size_t size)
{
	const void *stored = code_array(codec, item, 1, size);

	if (stored && stored != item)
		memcpy(item, stored, size);
}

#define CODE_ARRAY(codec, items, count)                                                            \
	((items) = code_array(codec, items, count, sizeof(*(items))))
#define CODE_STRUCT(codec, item) code_struct(codec, &(item), sizeof(item))

static void code_sample(struct codec *codec, struct fl_table_sample *sample,
			const struct fl_summary *summary)
{
	CODE_ARRAY(codec, sample->weights, summary->head.sampled);
	CODE_ARRAY(codec, sample->source_of, summary->head.sampled);
	for (size_t i = 0; i < summary->head.key_count; i++) {
		CODE_ARRAY(codec, sample->keys[i].bin_of, summary->head.sampled);
		CODE_ARRAY(codec, sample->keys[i].rows, summary->keys[i].bins + 1);
		CODE_ARRAY(codec, sample->keys[i].distinct, summary->keys[i].bins + 1);
		CODE_ARRAY(codec, sample->keys[i].values, summary->keys[i].bins + 1);
	}
}

static void code(struct codec *codec, enum kind kind, union content *it,
		 const struct fl_summary *summary)
{
	switch (kind) {
	case SUMMARY:
		CODE_STRUCT(codec, it->summary.head);
		CODE_ARRAY(codec, it->summary.sources, it->summary.head.source_count);
		CODE_ARRAY(codec, it->summary.keys, it->summary.head.key_count);
		break;
	case SAMPLE:
		code_sample(codec, &it->sample, summary);
		break;
	case COLUMN:
		CODE_STRUCT(codec, it->column.head);
		CODE_ARRAY(codec, it->column.codes, it->column.head.sampled);
		CODE_ARRAY(codec, it->column.offsets, (uint64_t)it->column.head.value_count + 1);
		CODE_ARRAY(codec, it->column.bytes, it->column.head.byte_count);
		break;
	case BINNING:
		CODE_STRUCT(codec, it->binning.head);
		CODE_ARRAY(codec, it->binning.listed_values, it->binning.head.listed);
		CODE_ARRAY(codec, it->binning.listed_bins, it->binning.head.listed);
		CODE_ARRAY(codec, it->binning.values, it->binning.head.bins);
		CODE_ARRAY(codec, it->binning.rows,
			   (uint64_t)it->binning.head.bins * it->binning.head.width);
		break;
	case ORIGIN:
		CODE_STRUCT(codec, it->origin.head);
		CODE_ARRAY(codec, it->origin.keys, it->origin.head.key_count);
		CODE_ARRAY(codec, it->origin.counters, it->origin.head.key_count);
		break;
	case LINKS:
		CODE_STRUCT(codec, it->links.count);
		CODE_ARRAY(codec, it->links.links, it->links.count);
		break;
	}
}

/* Each word is mixed with its place, so that the mixes need not wait for each other. */
static uint64_t checksum(const char *bytes, size_t length)
{
	uint64_t sum = length;

	for (size_t at = offsetof(struct header, built); at + 8 <= length; at += 8) {
		uint64_t word;

		memcpy(&word, bytes + at, sizeof(word));
		sum += fl_mix(word + at * UINT64_C(0x9e3779b97f4a7c15));
	}
	return sum;
}

void fl_part_seal(char *bytes, size_t length)
{
	const uint64_t sum = checksum(bytes, length);

	if (length >= sizeof(struct header))
		memcpy(bytes + offsetof(struct header, checksum), &sum, sizeof(sum));
}

static struct fl_part write_part(enum kind kind, union content content,
				 const struct fl_summary *summary,
				 const struct fl_allocator *allocator)
{
	struct header header = { FL_SYNOPSIS_FORMAT, kind, 0, summary->head.built };
	struct codec codec = { .at = sizeof(header) };

	code(&codec, kind, &content, summary);
	codec = (struct codec){ .output = allocator->allocate(codec.at) };
	CODE_STRUCT(&codec, header);
	code(&codec, kind, &content, summary);
	fl_part_seal(codec.output, codec.at);
	return (struct fl_part){ codec.output, codec.at };
}

bool fl_part_is_of_another_build(struct fl_part part, const struct fl_summary *summary)
{
	struct header header;

	if (part.length < sizeof(header))
		return false;
	memcpy(&header, part.bytes, sizeof(header));
	return header.built != summary->head.built &&
	       header.checksum == checksum(part.bytes, part.length);
}

static bool read_part(enum kind kind, union content *content, const struct fl_summary *summary,
		      struct fl_part part, struct fl_error *error)
{
	struct codec codec = { .input = part, .at = sizeof(struct header) };
	struct header header;

	if (part.length < sizeof(header))
		return fl_fail(error, "it is cut short");
	memcpy(&header, part.bytes, sizeof(header));
	if (header.version != FL_SYNOPSIS_FORMAT)
		return fl_fail(error, "it has format %u, and this library reads format %d",
			       header.version, FL_SYNOPSIS_FORMAT);
	if (part.length % 8 != 0 || header.checksum != checksum(part.bytes, part.length))
		return fl_fail(error, "it is damaged: its checksum is wrong");
	if (header.kind != kind || header.built != summary->head.built)
		return fl_fail(error, "it holds a part of something else");
	memset(content, 0, sizeof(*content));
	code(&codec, kind, content, summary);
	if (codec.overran || codec.at != part.length)
		return fl_fail(error, "it is damaged: its length is wrong");
	return true;
}

static bool require(bool holds, struct fl_error *error)
{
	return holds || fl_fail(error, "it is damaged: it holds a number out of range");
}

static bool is_count(double number)
{
	return number >= 0 && number <= 1e18;
}

static bool are_at_least(const float *numbers, size_t count, float least)
{
	int bad = 0;

	for (size_t i = 0; i < count; i++)
		bad |= !(numbers[i] >= least) | !(numbers[i] <= 1e18F);
	return !bad;
}

static bool are_below(const uint16_t *numbers, size_t count, uint32_t limit)
{
	int bad = 0;

	for (size_t i = 0; i < count; i++)
		bad |= numbers[i] >= limit;
	return !bad;
}

struct fl_part fl_summary_write(const struct fl_summary *summary,
				const struct fl_allocator *allocator)
{
	return write_part(SUMMARY, (union content){ .summary = *summary }, &NO_SUMMARY, allocator);
}

bool fl_summary_read(struct fl_summary *summary, struct fl_part part, struct fl_error *error)
{
	union content content;

	if (!read_part(SUMMARY, &content, &NO_SUMMARY, part, error))
		return false;
	*summary = content.summary;

	bool valid = is_count(summary->head.rows) && summary->head.sampled <= FL_MAX_SAMPLED &&
		     summary->head.sampled <= summary->head.rows &&
		     summary->head.key_count <= FL_MAX_KEYS;

	for (size_t i = 0; valid && i < summary->head.source_count; i++)
		valid = is_count(summary->sources[i].rows) && is_count(summary->sources[i].pages) &&
			(i == 0 || summary->sources[i - 1].table < summary->sources[i].table);
	for (size_t i = 0; valid && i < summary->head.key_count; i++)
		valid = summary->keys[i].bins >= 1 && summary->keys[i].bins <= FL_MAX_BINS &&
			summary->keys[i].name.columns[0] > 0 &&
			is_count(summary->keys[i].distinct) && is_count(summary->keys[i].spread);
	return require(valid, error);
}

struct fl_part fl_sample_write(const struct fl_table_sample *sample,
			       const struct fl_summary *summary,
			       const struct fl_allocator *allocator)
{
	return write_part(SAMPLE, (union content){ .sample = *sample }, summary, allocator);
}

bool fl_sample_read(struct fl_table_sample *sample, const struct fl_summary *summary,
		    struct fl_part part, struct fl_error *error)
{
	const size_t sampled = summary->head.sampled;
	union content content;

	if (!read_part(SAMPLE, &content, summary, part, error))
		return false;
	*sample = content.sample;

	bool valid = are_at_least(sample->weights, sampled, 1);

	for (size_t i = 0; i < sampled; i++)
		valid &= sample->source_of[i] < summary->head.source_count;
	for (size_t i = 0; valid && i < summary->head.key_count; i++) {
		const struct fl_key_bins *key = &sample->keys[i];
		const uint32_t places = summary->keys[i].bins + 1;

		valid = are_below(key->bin_of, sampled, places) &&
			are_at_least(key->rows, places, 0) &&
			are_at_least(key->distinct, places, 0) &&
			are_at_least(key->values, places, 1);
	}
	return require(valid, error);
}

struct fl_part fl_column_write(const struct fl_column *column, const struct fl_summary *summary,
			       const struct fl_allocator *allocator)
{
	return write_part(COLUMN, (union content){ .column = *column }, summary, allocator);
}

bool fl_column_read(struct fl_column *column, const struct fl_summary *summary, struct fl_part part,
		    struct fl_error *error)
{
	union content content;

	if (!read_part(COLUMN, &content, summary, part, error))
		return false;
	*column = content.column;

	const struct fl_column_head *head = &column->head;
	bool valid = head->sampled == summary->head.sampled && head->value_count <= head->sampled &&
		     column->offsets[head->value_count] == head->byte_count;

	for (size_t i = 0; i < head->sampled; i++)
		valid &=
			(column->codes[i] < head->value_count) | (column->codes[i] >= FL_CODE_WIDE);
	for (size_t i = 0; i < head->value_count; i++)
		valid &= column->offsets[i] < column->offsets[i + 1];
	return require(valid, error);
}

struct fl_part fl_binning_write(const struct fl_binning *binning,
				const struct fl_allocator *allocator)
{
	return write_part(BINNING, (union content){ .binning = *binning }, &NO_SUMMARY, allocator);
}

bool fl_binning_read(struct fl_binning *binning, struct fl_part part, struct fl_error *error)
{
	union content content;

	if (!read_part(BINNING, &content, &NO_SUMMARY, part, error))
		return false;
	*binning = content.binning;

	const struct fl_binning_head *head = &binning->head;

	return require(head->bins <= FL_MAX_BINS && head->ranges < head->bins &&
			       head->width <= FL_MAX_DEGREES &&
			       are_below(binning->listed_bins, head->listed,
					 head->bins - 1 - head->ranges) &&
			       are_at_least(binning->values, head->bins, 0) &&
			       are_at_least(binning->rows, (size_t)head->bins * head->width, 0),
		       error);
}

struct fl_part fl_origin_write(const struct fl_binning_origin *origin,
			       const struct fl_allocator *allocator)
{
	return write_part(ORIGIN, (union content){ .origin = *origin }, &NO_SUMMARY, allocator);
}

bool fl_origin_read(struct fl_binning_origin *origin, struct fl_part part, struct fl_error *error)
{
	union content content;

	if (!read_part(ORIGIN, &content, &NO_SUMMARY, part, error))
		return false;
	*origin = content.origin;
	return true;
}

struct fl_part fl_links_write(const struct fl_links *links, const struct fl_allocator *allocator)
{
	return write_part(LINKS, (union content){ .links = *links }, &NO_SUMMARY, allocator);
}

bool fl_links_read(struct fl_links *links, struct fl_part part, struct fl_error *error)
{
	union content content;
	bool valid = true;

	if (!read_part(LINKS, &content, &NO_SUMMARY, part, error))
		return false;
	*links = content.links;
	for (size_t i = 0; valid && i < links->count; i++)
		valid = links->links[i].origin <= FL_LINK_POSSIBLE &&
			fl_key_width(&links->links[i].left) > 0 &&
			fl_key_width(&links->links[i].left) == fl_key_width(&links->links[i].right);
	return require(valid, error);
}
