#include "tools/generate/sampler.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "filter/db/catalog.h"
#include "filter/db/statement.h"
#include "tools/generate/rewrite.h"

struct entry {
	struct fl_sampled_rows sample; /* first, so that it leads back to its entry */
	struct fl_arena arena;
	enum { UNKNOWN, RUNNING, KNOWN, FAILED } state;
	size_t holders;
	const char *failure; /* kept, so that waiting threads do not run the query again */
};

struct fl_sampler {
	uint64_t seed;
	size_t bytes, cache_bytes;
	struct fl_map queries;
	struct entry **entries; /* by a query's number */
	struct fl_arena arena;
	pthread_mutex_t lock;
	pthread_cond_t query_ended;
};

bool fl_sampler_prepare_group(struct fl_db_group *group, struct fl_error *error)
{
	return fl_db_group_set(group, "max_parallel_workers_per_gather", "0", error) &&
	       fl_db_group_set(group, "synchronize_seqscans", "off", error) &&
	       fl_db_group_set(group, "DateStyle", "ISO", error) &&
	       fl_db_group_set(group, "extra_float_digits", "1", error);
}

struct fl_sampler *fl_sampler_new(uint64_t seed, size_t cache_bytes)
{
	struct fl_sampler *sampler = malloc(sizeof(*sampler));

	if (sampler)
		*sampler = (struct fl_sampler){ .seed = seed,
						.cache_bytes = cache_bytes,
						.lock = PTHREAD_MUTEX_INITIALIZER,
						.query_ended = PTHREAD_COND_INITIALIZER };
	return sampler;
}

void fl_sampler_free(struct fl_sampler *sampler)
{
	if (!sampler)
		return;
	for (size_t i = 0; i < sampler->queries.count; i++)
		fl_arena_free(&sampler->entries[i]->arena);
	fl_map_free(&sampler->queries);
	fl_arena_free(&sampler->arena);
	pthread_mutex_destroy(&sampler->lock);
	pthread_cond_destroy(&sampler->query_ended);
	free(sampler);
}

/* Seeds random() from the query's text, so that its rows do not depend on what ran before it. */
static PGresult *run_seeded(struct fl_db *db, uint64_t seed, const char *statement,
			    struct fl_error *error)
{
	struct fl_random random = fl_random_stream(seed, statement);
	char fraction[32];
	PGresult *rows = NULL;

	snprintf(fraction, sizeof(fraction), "0.%09u",
		 (unsigned)fl_random_below(&random, 1000000000));
	if (fl_db_begin(db, error) && fl_db_set_local(db, "seed", fraction, error))
		rows = fl_db_query(db, statement, error);
	if (!rows && fl_db_last_failure(db) == FL_DB_TIMED_OUT)
		fl_error_set(error, "%s (see --timeout)", error->message);
	fl_db_end(db);
	return rows;
}

static bool is_plain_number(Oid type, const char *text)
{
	/* NaN and Infinity need quotes, and so does a real: its bare digits mean another number. */
	return (type == FL_TYPE_INT8 || type == FL_TYPE_INT2 || type == FL_TYPE_INT4 ||
		type == FL_TYPE_FLOAT8 || type == FL_TYPE_NUMERIC) &&
	       !strpbrk(text, "NI");
}

static bool keep_values(struct entry *entry, const PGresult *rows, size_t width,
			struct fl_error *error)
{
	size_t count = (size_t)PQntuples(rows);
	struct fl_value *values = FL_ARENA_NEW(&entry->arena, struct fl_value, count * width);

	if (!values)
		return fl_fail_memory(error);
	for (size_t i = 0; i < count * width; i++) {
		int row = (int)(i / width), column = (int)(i % width);
		const char *text = PQgetvalue(rows, row, column);
		const struct fl_value *above = row > 0 ? &values[i - width] : NULL;

		if (PQgetisnull(rows, row, column))
			continue;
		if (above && above->text && strcmp(above->text, text) == 0)
			values[i] = *above;
		else
			values[i] =
				(struct fl_value){ fl_arena_string(&entry->arena, text),
						   is_plain_number(PQftype(rows, column), text) };
		if (!values[i].text)
			return fl_fail_memory(error);
	}
	entry->sample = (struct fl_sampled_rows){ .values = values, .rows = count };
	return true;
}

static bool keep_rows(struct entry *entry, const PGresult *rows, const struct fl_rule *rule,
		      struct fl_error *error)
{
	if (PQntuples(rows) > FL_MAX_SAMPLE_ROWS)
		return fl_fail(error, "more than %d rows: add GROUP BY, or WHERE random() < 0.1",
			       FL_MAX_SAMPLE_ROWS);
	if ((size_t)PQnfields(rows) < rule->width)
		return fl_fail(error, "it must select %zu columns, not %d", rule->width,
			       PQnfields(rows));
	if (rule->substrings)
		return fl_substrings_count(&entry->arena, rows, rule->substrings,
					   &entry->sample.substrings, error);
	return keep_values(entry, rows, rule->width, error);
}

static bool run_query(struct entry *entry, struct fl_db *db, uint64_t seed,
		      const struct fl_rule *rule, const char *sql, struct fl_error *error)
{
	struct fl_buffer statement = { 0 };
	PGresult *rows = NULL;

	/* Substrings are counted, so their rows may come in any order. */
	if (fl_rewrite_repeatable(sql, rule->substrings ? 0 : rule->width, FL_MAX_SAMPLE_ROWS + 1,
				  &statement, error))
		rows = run_seeded(db, seed, statement.text, error);
	bool ok = rows && keep_rows(entry, rows, rule, error);

	PQclear(rows);
	fl_buffer_free(&statement);
	return ok;
}

/* Rules share a result if they ask the same query and keep the same of it. */
static void describe_query(struct fl_buffer *key, const struct fl_rule *rule, const char *sql)
{
	const struct fl_substring_rule *substrings = rule->substrings;

	fl_buffer_format(key, "%zu", rule->width);
	if (substrings)
		fl_buffer_format(key, " %d %zu %zu %zu %zu", substrings->ignore_case,
				 substrings->min_chars, substrings->max_chars,
				 substrings->min_count,
				 substrings->threshold_count ? substrings->thresholds[0] : 0);
	fl_buffer_format(key, ":%s", sql);
}

/* The caller holds the lock. Returns NULL when memory runs out. */
static struct entry *find_entry(struct fl_sampler *sampler, const struct fl_buffer *key)
{
	size_t number = fl_map_find(&sampler->queries, key->text, key->length);

	if (number != FL_ABSENT)
		return sampler->entries[number];
	number = sampler->queries.count;
	struct entry *entry = FL_ARENA_NEW(&sampler->arena, struct entry, 1);
	struct entry **entries =
		fl_arena_grow(&sampler->arena, sampler->entries, number, sizeof(*entries));

	if (!entry || !entries || fl_map_add(&sampler->queries, key->text, key->length) != number)
		return NULL;
	sampler->entries = entries;
	entries[number] = entry;
	return entry;
}

/* The caller holds the lock. A result that is needed again is simply fetched again. */
static void drop_unheld(struct fl_sampler *sampler)
{
	for (size_t i = 0; i < sampler->queries.count; i++) {
		struct entry *entry = sampler->entries[i];

		if (entry->state == KNOWN && entry->holders == 0) {
			sampler->bytes -= entry->arena.bytes;
			fl_arena_free(&entry->arena);
			entry->state = UNKNOWN;
		}
	}
}

/* Holds the entry, and tells whether the caller must fill it. */
static bool claim_entry(struct fl_sampler *sampler, struct entry *entry)
{
	while (entry->state == RUNNING)
		pthread_cond_wait(&sampler->query_ended, &sampler->lock);
	entry->holders++;
	if (entry->state != UNKNOWN)
		return false;
	entry->state = RUNNING;
	if (sampler->bytes > sampler->cache_bytes)
		drop_unheld(sampler);
	return true;
}

/* Called with the lock held, which it gives up while the query runs. */
static void fill_entry(struct fl_sampler *sampler, struct entry *entry, struct fl_db *db,
		       const struct fl_rule *rule, const char *sql)
{
	struct fl_error error;

	pthread_mutex_unlock(&sampler->lock);
	bool ok = run_query(entry, db, sampler->seed, rule, sql, &error);

	pthread_mutex_lock(&sampler->lock);
	entry->state = ok ? KNOWN : FAILED;
	if (!ok)
		entry->failure = fl_arena_string(&sampler->arena, error.message);
	sampler->bytes += entry->arena.bytes;
	pthread_cond_broadcast(&sampler->query_ended);
}

struct fl_sampled_rows *fl_sampler_take(struct fl_sampler *sampler, struct fl_db *db,
					const struct fl_rule *rule, const char *sql,
					struct fl_error *error)
{
	struct fl_buffer key = { 0 };

	describe_query(&key, rule, sql);
	pthread_mutex_lock(&sampler->lock);
	struct entry *entry = key.failed ? NULL : find_entry(sampler, &key);

	if (entry && claim_entry(sampler, entry))
		fill_entry(sampler, entry, db, rule, sql);
	bool ok = entry && entry->state == KNOWN;

	if (!ok)
		fl_error_set(error, "%s",
			     entry && entry->failure ? entry->failure : "out of memory");
	pthread_mutex_unlock(&sampler->lock);
	fl_buffer_free(&key);
	return ok ? &entry->sample : NULL;
}

void fl_sampler_release(struct fl_sampler *sampler, struct fl_sampled_rows *sample)
{
	pthread_mutex_lock(&sampler->lock);
	((struct entry *)sample)->holders--;
	pthread_mutex_unlock(&sampler->lock);
}
