#include "core/base/random.h"

#include <endian.h>
#include <string.h>

uint64_t fl_hash(const void *bytes, size_t length, uint64_t seed)
{
	const unsigned char *next = bytes;
	uint64_t hash = fl_mix(fl_mix(seed + UINT64_C(0x9e3779b97f4a7c15)) ^ length);
	uint64_t word;

	for (; length >= sizeof(word); length -= sizeof(word), next += sizeof(word)) {
		memcpy(&word, next, sizeof(word));
		hash = fl_mix(hash ^ le64toh(word));
	}
	for (word = 0; length > 0; length--)
		word = word << 8 | next[length - 1];
	return fl_mix(hash ^ word);
}

uint64_t fl_hash_string(const char *text, uint64_t seed)
{
	return fl_hash(text, strlen(text), seed);
}

struct fl_random fl_random_stream(uint64_t seed, const char *name)
{
	return (struct fl_random){ fl_hash_string(name, seed) };
}

void fl_random_shuffle(struct fl_random *random, size_t *items, size_t count)
{
	for (; count > 1; count--) {
		const size_t other = fl_random_below(random, count);
		const size_t item = items[other];

		items[other] = items[count - 1];
		items[count - 1] = item;
	}
}
