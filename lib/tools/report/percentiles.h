/* Exact percentiles of any number of values in a fixed amount of memory. The values, which must
 * be finite and not negative, lie in a spool. A zeroed list is empty. */
#ifndef FL_REPORT_PERCENTILES_H
#define FL_REPORT_PERCENTILES_H

#include "tools/report/spool.h"

/* An array of doubles in a spool. */
struct fl_spool_extent {
	uint64_t offset, count;
};

/* Items that move to the spool a block at a time; each block names the one before it. */
struct fl_block_list {
	struct fl_buffer open;
	uint64_t last_offset, blocks;
};

struct fl_spooled_values {
	struct fl_block_list values, extents;
	uint64_t count;
};

struct fl_distribution {
	long double total;
	double mean, p50, p90, p99, max;
};

bool fl_values_add(struct fl_spooled_values *list, struct fl_spool *spool, double value,
		   struct fl_error *error);

/* Adds values that are already in the spool, without copying them. */
bool fl_values_add_extent(struct fl_spooled_values *list, struct fl_spool *spool,
			  struct fl_spool_extent extent, struct fl_error *error);

/* The list must not be empty. Percentiles interpolate linearly. */
bool fl_values_describe(const struct fl_spooled_values *list, const struct fl_spool *spool,
			struct fl_distribution *distribution, struct fl_error *error);

void fl_values_free(struct fl_spooled_values *list);

#endif
