/* Runs sampling queries, repeatably, and keeps their results. Thread-safe. */
#ifndef FL_GENERATE_SAMPLER_H
#define FL_GENERATE_SAMPLER_H

#include "filter/db/connection.h"
#include "tools/generate/substrings.h"

#define FL_MAX_SAMPLE_ROWS 10000000

/* What a sampling query returned: `rows` of a rule's width, or its substrings. */
struct fl_sampled_rows {
	const struct fl_value *values;
	size_t rows;
	struct fl_substrings substrings;
};

struct fl_sampler;

/* Makes the plans of a group's queries return rows in one order, so that random() falls on the
 * same ones. Call it once, while no connection is taken. */
bool fl_sampler_prepare_group(struct fl_db_group *group, struct fl_error *error);

/* Results that nobody holds are dropped when together they pass `cache_bytes`. Returns NULL when
 * memory runs out. */
struct fl_sampler *fl_sampler_new(uint64_t seed, size_t cache_bytes);
void fl_sampler_free(struct fl_sampler *sampler);

/* The result of `sql` for `rule`, run on `db` unless it is known or another thread is running it.
 * It lasts until fl_sampler_release(). Returns NULL on failure. */
struct fl_sampled_rows *fl_sampler_take(struct fl_sampler *sampler, struct fl_db *db,
					const struct fl_rule *rule, const char *sql,
					struct fl_error *error);
void fl_sampler_release(struct fl_sampler *sampler, struct fl_sampled_rows *sample);

#endif
