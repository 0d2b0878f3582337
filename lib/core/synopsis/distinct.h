/* Counts distinct values in a kilobyte, to about 3%: HyperLogLog (Flajolet et al., 2007). */
#ifndef FL_SYNOPSIS_DISTINCT_H
#define FL_SYNOPSIS_DISTINCT_H

#include <math.h>
#include <stdint.h>

#include "core/base/random.h"

enum { FL_DISTINCT_BITS = 10, FL_DISTINCT_REGISTERS = 1 << FL_DISTINCT_BITS };

/* Starts zeroed. */
struct fl_distinct {
	uint8_t longest_run[FL_DISTINCT_REGISTERS];
};

/* fl_mix() alone leaves enough of a pattern in serial numbers to bias the count. */
static inline uint64_t fl_hash_key(int64_t value)
{
	return fl_mix((uint64_t)value * UINT64_C(0x9e3779b97f4a7c15));
}

static inline void fl_distinct_add(struct fl_distinct *distinct, uint64_t hash)
{
	uint8_t *longest = &distinct->longest_run[hash >> (64 - FL_DISTINCT_BITS)];
	const uint8_t run = (uint8_t)(__builtin_ctzll(hash | UINT64_C(1) << 50) + 1);

	if (run > *longest)
		*longest = run;
}

static inline double fl_distinct_count(const struct fl_distinct *distinct)
{
	const double registers = FL_DISTINCT_REGISTERS;
	double sum = 0, empty = 0;

	for (int i = 0; i < FL_DISTINCT_REGISTERS; i++) {
		sum += 1 / (double)(UINT64_C(1) << distinct->longest_run[i]);
		empty += distinct->longest_run[i] == 0;
	}

	const double count = 0.7213 / (1 + 1.079 / registers) * registers * registers / sum;

	return count < 2.5 * registers && empty > 0 ? registers * log(registers / empty) : count;
}

#endif
