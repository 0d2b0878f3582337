#include "tools/compare/digest.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"

/* The types' OIDs, which never change. */
enum { FLOAT4 = 700, FLOAT8 = 701 };

/* A floating-point sum depends on the order of its terms, and so on the plan. Only the leading
 * bits of the fraction count: 10 of a real's, which is 3 digits, and 28 of a double's, or 8. */
static uint64_t round_to_bits(const char *text, unsigned kept)
{
	const double value = strtod(text, NULL) + 0.0; /* -0 becomes 0 */
	const unsigned dropped = 52 - kept;
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return (bits + (UINT64_C(1) << (dropped - 1))) >> dropped;
}

void fl_digest_add(struct fl_digest *digest, const PGresult *row)
{
	uint64_t hash = 0;

	for (int column = 0; column < PQnfields(row); column++) {
		const char *text = PQgetvalue(row, 0, column);
		const Oid type = PQftype(row, column);

		if (PQgetisnull(row, 0, column))
			hash = fl_mix(hash + 1);
		else if (type == FLOAT4 || type == FLOAT8)
			hash = fl_mix(fl_mix(hash + 2) +
				      round_to_bits(text, type == FLOAT4 ? 10 : 28));
		else
			hash = fl_hash(text, (size_t)PQgetlength(row, 0, column), fl_mix(hash + 3));
	}
	digest->rows++;
	digest->sum_of_hashes += hash;
}

bool fl_digests_equal(const struct fl_digest *first, const struct fl_digest *second)
{
	return first->rows == second->rows && first->sum_of_hashes == second->sum_of_hashes;
}
