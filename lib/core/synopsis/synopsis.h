/* A table's synopsis: what the estimator knows of its rows.
 *
 * It has two halves. A weighted sample says which rows pass a query's filters. Exact counts of each
 * join key's rows, in a few hundred bins, say how those rows join. All keys that are joined with
 * each other share one binning, so that a bin means the same values in every table. The idea of
 * binned keys is FactorJoin's (Wu et al., 2023).
 *
 * To build:	degrees.h	counts how often each value occurs in each key
 *		binning.h	puts values with like counts in one bin
 *		tally.h		counts one key's rows in each bin
 *		sampler.h	draws the sample
 * To keep:	format.h
 * To estimate:	passing.h	turns the sampled rows that pass into shares of the table
 *		join.h		sizes a join as a sum of products over a tree of its tables */
#ifndef FL_SYNOPSIS_SYNOPSIS_H
#define FL_SYNOPSIS_SYNOPSIS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
	FL_MAX_KEY_COLUMNS = 4,
	FL_MAX_KEYS = 32, /* of one table */
	FL_MAX_BINS = 4096,
	FL_MAX_SAMPLED = 60000, /* rows and their values are numbered in 16 bits */
};

/* The caller's memory. allocate() returns zeroed bytes, aligned to 8, or does not return. Nothing
 * here frees a result: the caller frees everything at once, as with an arena. */
struct fl_allocator {
	void *(*allocate)(size_t size);
	void (*release)(void *bytes);
};

/* The columns of a table that it is joined on. Unused places hold 0. */
struct fl_key_name {
	uint32_t table;
	int16_t columns[FL_MAX_KEY_COLUMNS];
};

static inline int fl_key_width(const struct fl_key_name *key)
{
	int width = 0;

	while (width < FL_MAX_KEY_COLUMNS && key->columns[width] != 0)
		width++;
	return width;
}

/* A table or partition that was read, as it was then. */
struct fl_source {
	uint32_t table;
	uint32_t file;
	double rows;
	double pages;
	double catalog_rows; /* what the server's statistics said; they change when it recounts */
	int64_t inserted;    /* the server's running counts of writes */
	int64_t replaced;
};

struct fl_key_summary {
	uint64_t binning; /* two keys can be joined if this is the same */
	struct fl_key_name name;
	uint32_t types[FL_MAX_KEY_COLUMNS];
	uint32_t bins;
	float distinct; /* values */
	float spread;	/* the most rows that a value has, over the mean */
};

/* The small part of a synopsis, which says what the others hold. */
struct fl_summary {
	struct fl_summary_head {
		int64_t built; /* a time, in the caller's units */
		double rows;
		uint64_t bytes; /* of the other parts */
		uint32_t sampled;
		uint32_t source_count;
		uint32_t key_count;
		uint32_t unused;
	} head;
	const struct fl_source *sources; /* in order of `table` */
	const struct fl_key_summary *keys;
};

/* Arrays by bin have one more place at the end, for the rows whose key is NULL. */
struct fl_key_bins {
	const uint16_t *bin_of; /* by sampled row */
	const float *rows;	/* by bin: of the whole table */
	const float *distinct;	/* by bin: the values that this key has */
	const float *values;	/* by bin: the values that any key of the binning has */
};

struct fl_table_sample {
	const float *weights; /* by sampled row: how many rows it stands for, itself included */
	const uint32_t *source_of; /* by sampled row */
	struct fl_key_bins keys[FL_MAX_KEYS];
};

/* One column of the sampled rows. Each distinct value is kept once, and rows hold its number. */
enum { FL_CODE_NULL = UINT16_MAX, FL_CODE_WIDE = UINT16_MAX - 1 /* too wide to keep */ };

struct fl_column {
	struct fl_column_head {
		uint32_t type;
		uint32_t sampled;
		uint32_t value_count;
		uint32_t byte_count;
		uint32_t sorted;    /* 1 if the values are in their type's order */
		uint32_t ascending; /* 1 if later rows have greater values */
	} head;
	const uint16_t *codes;	 /* by sampled row */
	const uint32_t *offsets; /* where each value starts in `bytes`, and where the last ends */
	const char *bytes;
};

#endif
