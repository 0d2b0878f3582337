#include "tools/count/scan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/random.h"

#define MAX_ROWS ((size_t)1 << 31)

struct ranked_row {
	uint64_t hash; /* of its values: codes depend on which thread met a value first */
	size_t row;
};

struct scan_reader {
	struct fl_scan_store *store;
	const struct fl_scan_request *request;
	struct fl_scan *scan;
	size_t capacity;
	struct ranked_row *ranks;
};

bool fl_scan_store_init(struct fl_scan_store *store, size_t limit, struct fl_error *error)
{
	pthread_mutex_init(&store->dictionary.lock, NULL);
	store->dictionary.limit = limit / 3;
	store->cache = fl_cache_create(limit - store->dictionary.limit);
	return store->cache != NULL || fl_fail_memory(error);
}

void fl_scan_store_free(struct fl_scan_store *store)
{
	fl_cache_destroy(store->cache);
	fl_map_free(&store->dictionary.values);
	pthread_mutex_destroy(&store->dictionary.lock);
}

static void destroy_scan(struct fl_cache *cache, struct fl_cache_entry *entry)
{
	struct fl_scan *scan = (struct fl_scan *)entry;

	fl_cache_free(cache, scan->codes);
	fl_cache_free(cache, scan);
}

static bool set_capacity(struct scan_reader *reader, size_t capacity)
{
	struct fl_cache *cache = reader->store->cache;
	struct fl_scan *scan = reader->scan;

	if (capacity > MAX_ROWS)
		return false;

	uint32_t *codes =
		fl_cache_resize(cache, scan->codes, capacity * scan->width, sizeof *codes);

	if (codes == NULL)
		return false;
	scan->codes = codes;
	reader->capacity = capacity;
	if (!reader->store->repeatable_order)
		return true;

	struct ranked_row *ranks = fl_cache_resize(cache, reader->ranks, capacity, sizeof *ranks);

	if (ranks != NULL)
		reader->ranks = ranks;
	return ranks != NULL;
}

static bool take_row(void *context, const struct fl_db_field *fields, struct fl_error *error)
{
	struct scan_reader *reader = context;
	struct fl_scan *scan = reader->scan;
	const size_t row = scan->row_count;

	if (row == reader->capacity && !set_capacity(reader, row + row / 2 + 64))
		return fl_fail_memory(error);
	for (size_t i = 0; i < scan->width; i++)
		if (!fl_key_encode(&reader->store->dictionary, reader->request->keys[i].encoding,
				   &fields[i], &scan->codes[row * scan->width + i]))
			return fl_fail_memory(error);
	if (reader->ranks != NULL) {
		uint64_t hash = 0;

		for (size_t i = 0; i < scan->width; i++)
			hash = fields[i].bytes == NULL
				       ? fl_mix(hash + 1)
				       : fl_hash(fields[i].bytes, fields[i].length, fl_mix(~hash));
		reader->ranks[row] = (struct ranked_row){ hash, row };
	}
	scan->row_count++;
	return true;
}

static int compare_ranks(const void *left, const void *right)
{
	const struct ranked_row *a = left, *b = right;

	return (a->hash > b->hash) - (a->hash < b->hash);
}

static bool order_rows(struct scan_reader *reader)
{
	struct fl_scan *scan = reader->scan;
	const size_t width = scan->width;
	uint32_t *codes =
		fl_cache_allocate(reader->store->cache, scan->row_count * width, sizeof *codes);

	if (codes == NULL)
		return false;
	qsort(reader->ranks, scan->row_count, sizeof *reader->ranks, compare_ranks);
	for (size_t row = 0; row < scan->row_count; row++)
		memcpy(codes + row * width, scan->codes + reader->ranks[row].row * width,
		       width * sizeof *codes);
	fl_cache_free(reader->store->cache, scan->codes);
	scan->codes = codes;
	return true;
}

static enum fl_count_status fill_scan(struct scan_reader *reader, struct fl_db *db,
				      struct fl_error *error)
{
	if (!fl_db_stream(db, reader->request->select, reader->scan->width, take_row, reader,
			  error)) {
		const enum fl_db_failure failure = fl_db_last_failure(db);

		return failure == FL_DB_LOST || failure == FL_DB_CANCELLED ? FL_FAILED
									   : FL_NEEDS_SQL;
	}
	if (!set_capacity(reader, reader->scan->row_count) ||
	    (reader->ranks != NULL && !order_rows(reader)))
		return FL_NEEDS_SQL;
	return FL_DONE;
}

enum fl_count_status fl_scan_read(struct fl_scan_store *store, struct fl_db *db,
				  const struct fl_scan_request *request, bool shared,
				  struct fl_scan **scan, struct fl_error *error)
{
	char number[24];
	const char *key = shared ? request->select : number;

	if (!shared)
		snprintf(number, sizeof number, "%zu", atomic_fetch_add(&store->unshared_count, 1));
	*scan = (struct fl_scan *)fl_cache_find(store->cache, key, strlen(key));
	if (*scan != NULL)
		return FL_DONE;

	struct fl_scan *fresh = fl_cache_allocate(store->cache, 1, sizeof *fresh);

	if (fresh == NULL)
		return FL_NEEDS_SQL;
	fresh->entry.destroy = destroy_scan;
	fresh->entry.lifetime = shared ? FL_CACHE_ACROSS_QUERIES : 0;
	fresh->width = request->width;

	struct scan_reader reader = { .store = store, .request = request, .scan = fresh };
	const enum fl_count_status status = fill_scan(&reader, db, error);

	fl_cache_free(store->cache, reader.ranks);
	if (status != FL_DONE) {
		destroy_scan(store->cache, &fresh->entry);
		return status;
	}
	*scan = (struct fl_scan *)fl_cache_insert(store->cache, key, strlen(key), &fresh->entry);
	return *scan != NULL ? FL_DONE : FL_NEEDS_SQL;
}
