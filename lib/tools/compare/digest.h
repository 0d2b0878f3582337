/* A query's result, reduced to what tells whether two runs gave the same rows in any order. */
#ifndef FL_COMPARE_DIGEST_H
#define FL_COMPARE_DIGEST_H

#include <libpq-fe.h>
#include <stdbool.h>
#include <stdint.h>

/* A zeroed digest is that of no rows. */
struct fl_digest {
	uint64_t rows;
	uint64_t sum_of_hashes;
};

/* Adds the first row of `row`, which is in text format. */
void fl_digest_add(struct fl_digest *digest, const PGresult *row);

bool fl_digests_equal(const struct fl_digest *first, const struct fl_digest *second);

#endif
