/* The beginnings of the words in a column, by how many rows have them: what LIKE patterns are
 * drawn from. A pattern %part% matches at least the rows that were counted for that part. */
#ifndef FL_GENERATE_SUBSTRINGS_H
#define FL_GENERATE_SUBSTRINGS_H

#include <libpq-fe.h>

#include "core/base/random.h"
#include "tools/generate/template.h"

struct fl_substring {
	const char *text;
	size_t rows;
	size_t rows_before; /* the sum over the items before this one */
};

struct fl_substrings {
	struct fl_substring *items; /* the rarest first, then bytewise */
	size_t count;
};

/* Lists, in `arena`, the substrings of the first column of `rows` that the rule allows. */
bool fl_substrings_count(struct fl_arena *arena, const PGresult *rows,
			 const struct fl_substring_rule *rule, struct fl_substrings *substrings,
			 struct fl_error *error);

/* Draws a band of frequency, by the rule's thresholds or else from equal `quantiles`, and then a
 * substring in it. There must be at least one. */
const char *fl_substrings_draw(const struct fl_substrings *substrings,
			       const struct fl_substring_rule *rule, size_t quantiles,
			       struct fl_random *random);

/* Narrows [*first, *end), which starts at 0, to one of its `quantiles` equal parts. No part is
 * empty: there are never more parts than items. */
void fl_draw_quantile(size_t quantiles, struct fl_random *random, size_t *first, size_t *end);

#endif
