/* Sorts the values of some keys that are joined with each other into bins.
 *
 * The estimator takes all values of a bin to be alike. So the heaviest values get a bin each, and
 * the others are grouped with values that have about as many rows in every key. For instance, users
 * with many posts and no badge share a bin, and users with one of each share another.
 *
 * A binning lists only so many values. It is kept, so that one table can be read again without the
 * others. Unlisted values are binned by range, and the last bin takes whatever is left. */
#ifndef FL_SYNOPSIS_BINNING_H
#define FL_SYNOPSIS_BINNING_H

#include "core/synopsis/degrees.h"

struct fl_binning {
	struct fl_binning_head {
		int64_t least, most; /* the span of the ranges */
		uint32_t bins;
		uint32_t ranges; /* the bins just before the last */
		uint32_t listed;
		uint32_t width; /* counters of degrees */
	} head;
	const int64_t *listed_values;
	const uint16_t *listed_bins;
	const float *values; /* by bin: how many it had */
	const float *rows;   /* by counter, then by bin */
};

/* Makes at most `max_bins` bins, which is at least 4. `ordered` says that near values are likely to
 * be alike, as serial numbers are and hashes are not. */
struct fl_binning fl_binning_make(const struct fl_degrees *degrees, size_t max_bins, bool ordered,
				  const struct fl_allocator *allocator);

/* The bin of a value that is not listed. */
static inline uint32_t fl_binning_unlisted_bin(const struct fl_binning_head *head, int64_t value)
{
	if (head->ranges == 0 || value < head->least || value > head->most)
		return head->bins - 1;

	const double span = (double)((uint64_t)head->most - (uint64_t)head->least) + 1;
	const uint32_t range =
		(uint32_t)((double)((uint64_t)value - (uint64_t)head->least) / span * head->ranges);

	return head->bins - 1 - head->ranges + (range < head->ranges ? range : head->ranges - 1);
}

/* Fills `shares`, by bin, with the share of a key's joined rows that one row in that bin makes.
 * The key has `rows` rows. `counter` is the key's own, or the width if it was not counted. Returns
 * false, and leaves `shares` zero, if no other key has rows to join with. */
bool fl_binning_row_shares(const struct fl_binning *binning, size_t counter, double rows,
			   float *shares);

#endif
