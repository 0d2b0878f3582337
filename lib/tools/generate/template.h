/* A query template, as flowloss-template(5) describes it. */
#ifndef FL_GENERATE_TEMPLATE_H
#define FL_GENERATE_TEMPLATE_H

#include "tools/generate/placeholders.h"

#define FL_MAX_TEMPLATE_BYTES ((size_t)1 << 20)
#define FL_MAX_TEMPLATE_KEYS 1000

/* How the substring of a LIKE or ILIKE predicate is chosen. */
struct fl_substring_rule {
	bool ignore_case;
	size_t min_chars, max_chars, min_count;
	size_t *thresholds; /* ascending */
	size_t threshold_count;
};

/* One way to draw values for some keys. */
struct fl_rule {
	size_t line;
	size_t *keys; /* by their numbers in the template */
	size_t key_count, keys_line;
	const char **columns; /* one a key, but a range has one in all */
	size_t column_count, columns_line;
	const struct fl_rule_operator *comparison;
	const char *numeric_type;
	bool verbatim;
	bool independent; /* it declares that its SQL holds no key */

	/* Rows of `width` values come from `options`, or else from one of the `samplers`. */
	size_t width;
	struct fl_value *options;
	size_t option_count;
	struct fl_keyed_sql *samplers;
	size_t sampler_count;

	size_t min_samples, max_samples, quantiles;
	struct fl_substring_rule *substrings; /* NULL if whole values are drawn */
};

/* A [[templates.predicates]] table: alternative rules for the same keys. */
struct fl_rule_group {
	struct fl_rule *rules;
	size_t rule_count;
};

/* A [[templates]] table: groups that fill every key of the base query, in order. */
struct fl_variant {
	size_t line;
	struct fl_rule_group *groups;
	size_t group_count;
};

struct fl_finding {
	size_t line;
	const char *message;
};

struct fl_template {
	const char *path, *name;
	struct fl_keyed_sql base;
	struct fl_map keys;
	struct fl_variant *variants;
	size_t variant_count;
	bool samples; /* some rule asks the database */

	struct fl_finding *findings; /* mistakes and warnings */
	size_t finding_count;
	bool has_mistakes; /* then nothing above `findings` may be used but the path and name */
	bool out_of_memory;
	struct fl_arena arena;
};

/* Reads `text` into a zeroed template and checks it without a database. Its name is that of the
 * file `path`. What is wrong with it goes in `findings`; only a lack of memory is a failure. */
bool fl_template_parse(struct fl_template *template, const char *path, const char *text,
		       size_t length, struct fl_error *error);

void fl_template_free(struct fl_template *template);

#endif
