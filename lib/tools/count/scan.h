/* The rows of a SELECT as key codes, read once and shared by all workers and queries. */
#ifndef FL_COUNT_SCAN_H
#define FL_COUNT_SCAN_H

#include <stdatomic.h>

#include "tools/count/cache.h"
#include "tools/count/keys.h"
#include "tools/count/tuples.h"

/* How a step towards a count ended. */
enum fl_count_status {
	FL_DONE,
	FL_NEEDS_SQL, /* it cannot be done in memory: the server has to count */
	FL_TIMED_OUT,
	FL_FAILED, /* the error says why */
};

struct fl_scan {
	struct fl_cache_entry entry;
	size_t width;
	size_t row_count;
	uint32_t *codes; /* row after row */
};

/* What a scan reads. */
struct fl_scan_request {
	const char *select;
	size_t width;
	struct fl_key keys[FL_MAX_ARITY]; /* its columns */
};

struct fl_scan_store {
	struct fl_cache *cache;
	struct fl_dictionary dictionary;
	atomic_size_t unshared_count; /* gives each unshared scan a key of its own */
	/* Rows are put in an order that their values alone decide, not the server's plan. */
	bool repeatable_order;
};

/* Prepares a zeroed store that will hold at most `limit` bytes. Free it even on failure. */
bool fl_scan_store_init(struct fl_scan_store *store, size_t limit, struct fl_error *error);
void fl_scan_store_free(struct fl_scan_store *store);

/* Finds or reads a scan, and pins it in store->cache. One that is too large or too slow, or that
 * the server refuses, is FL_NEEDS_SQL. Only a `shared` scan serves, or comes from, other queries.
 */
enum fl_count_status fl_scan_read(struct fl_scan_store *store, struct fl_db *db,
				  const struct fl_scan_request *request, bool shared,
				  struct fl_scan **scan, struct fl_error *error);

#endif
