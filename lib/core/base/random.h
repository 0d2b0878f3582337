/* Hashes and seeded random numbers (SplitMix64). Model files depend on fl_hash, and every seeded
 * result on both: neither may change. */
#ifndef FL_BASE_RANDOM_H
#define FL_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* Scrambles a word; no two words give the same result. */
static inline uint64_t fl_mix(uint64_t word)
{
	word = (word ^ (word >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	word = (word ^ (word >> 27)) * UINT64_C(0x94d049bb133111eb);
	return word ^ (word >> 31);
}

uint64_t fl_hash(const void *bytes, size_t length, uint64_t seed);
uint64_t fl_hash_string(const char *text, uint64_t seed);

struct fl_random {
	uint64_t state;
};

/* Independent numbers for each (seed, name). Name a stream by what it is for, such as a record's
 * id, so that it does not depend on the order of the work. */
struct fl_random fl_random_stream(uint64_t seed, const char *name);

static inline uint64_t fl_random_next(struct fl_random *random)
{
	random->state += UINT64_C(0x9e3779b97f4a7c15);
	return fl_mix(random->state);
}

/* Uniform from 0 up to but not including `bound`. */
static inline uint64_t fl_random_below(struct fl_random *random, uint64_t bound)
{
	return (uint64_t)(__extension__(unsigned __int128) fl_random_next(random) * bound >> 64);
}

/* Uniform in [0, 1). */
static inline double fl_random_unit(struct fl_random *random)
{
	return (double)(fl_random_next(random) >> 11) * 0x1p-53;
}

void fl_random_shuffle(struct fl_random *random, size_t *items, size_t count);

#endif
