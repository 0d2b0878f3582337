/* Drawing one query from a template. */
#ifndef FL_GENERATE_DRAW_H
#define FL_GENERATE_DRAW_H

#include "tools/generate/sampler.h"

struct fl_draw {
	const struct fl_template *template;
	struct fl_sampler *sampler;
	struct fl_db *db; /* may be NULL if the template does not sample */
	struct fl_random random;

	struct fl_buffer sql; /* the query, which the caller frees */
	size_t dead_end;      /* if not 0 there is no query: this line had nothing to draw from */
	size_t failed_line;   /* after a failure */
};

/* Follows the groups of `variant`. The query depends only on `random` and the database. */
bool fl_draw_query(struct fl_draw *draw, const struct fl_variant *variant, struct fl_error *error);

/* The choice for key number `index` of `rule`, given its column's `count` values or, for a range,
 * both ends. */
struct fl_choice fl_rule_choice(const struct fl_rule *rule, size_t index,
				const struct fl_value *values, size_t count);

#endif
