/* A number of rows, held twice: exactly modulo 2^64, and approximately in full. Together the two
 * give the exact value even when it is a small difference of terms that overflow. */
#ifndef FL_COUNT_WEIGHT_H
#define FL_COUNT_WEIGHT_H

#include <stdint.h>

struct fl_weight {
	uint64_t low;
	double approximate;
};

static inline struct fl_weight fl_weight_of(int64_t value)
{
	return (struct fl_weight){ (uint64_t)value, (double)value };
}

static inline struct fl_weight fl_weight_sum(struct fl_weight a, struct fl_weight b)
{
	return (struct fl_weight){ a.low + b.low, a.approximate + b.approximate };
}

static inline struct fl_weight fl_weight_product(struct fl_weight a, struct fl_weight b)
{
	return (struct fl_weight){ a.low * b.low, a.approximate * b.approximate };
}

#endif
