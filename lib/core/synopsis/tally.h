/* Counts one key's rows and distinct values in each bin of its binning. Rows are exact, and so are
 * the distinct values but for those that the binning does not list. */
#ifndef FL_SYNOPSIS_TALLY_H
#define FL_SYNOPSIS_TALLY_H

#include "core/synopsis/binning.h"

struct fl_tally;

/* The binning must outlast the tally. */
struct fl_tally *fl_tally_start(const struct fl_binning *binning,
				const struct fl_allocator *allocator);

/* Counts one row, and returns its bin. */
uint16_t fl_tally_add(struct fl_tally *tally, int64_t value);
uint16_t fl_tally_add_null(struct fl_tally *tally);

/* The bin of `value`, without counting it. */
uint16_t fl_tally_bin(const struct fl_tally *tally, int64_t value);

/* Fills all of `bins` but `bin_of`, and the counts of `summary`. `unique` says that no value occurs
 * twice. */
void fl_tally_finish(const struct fl_tally *tally, bool unique, struct fl_key_bins *bins,
		     struct fl_key_summary *summary, const struct fl_allocator *allocator);

#endif
