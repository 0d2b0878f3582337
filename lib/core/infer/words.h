/* The binary parts of model files: little-endian words, and the checksum that ends a file. */
#ifndef FL_INFER_WORDS_H
#define FL_INFER_WORDS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { FL_WORD_BYTES = 4 };

static inline uint32_t fl_word_at(const char *bytes)
{
	uint32_t word = 0;

	for (int i = 0; i < FL_WORD_BYTES; i++)
		word |= (uint32_t)(unsigned char)bytes[i] << (8 * i);
	return word;
}

static inline void fl_word_put(char *bytes, uint32_t word)
{
	for (int i = 0; i < FL_WORD_BYTES; i++)
		bytes[i] = (char)(word >> (8 * i));
}

static inline float fl_float_at(const char *bytes)
{
	const uint32_t word = fl_word_at(bytes);
	float value;

	memcpy(&value, &word, sizeof(value));
	return value;
}

static inline void fl_float_put(char *bytes, float value)
{
	uint32_t word;

	memcpy(&word, &value, sizeof(word));
	fl_word_put(bytes, word);
}

/* CRC-32 as in gzip, so that other tools can check a file. */
uint32_t fl_checksum(const char *bytes, size_t length);

#endif
