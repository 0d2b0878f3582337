/* Makes a domain's binning from one scan of each of its keys, within maintenance_work_mem. */
#include "extension/analyze/analyze.h"

#include <math.h>

#include "common/pg_prng.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "extension/settings.h"
#include "extension/store/freshness.h"

enum { BATCH = 256 };

/* A larger table of counts would be slower and no better: a binning lists far fewer values. */
static const double MOST_COUNTING_BYTES = 48 * 1024 * 1024;

/* A unique key with more rows is not counted. Each value occurs once, and most of them do. */
static const double LARGE_UNIQUE_KEY = 100000;

/* A binning is outdated once this share of its rows has been written. */
static const double OUTDATED_SHARE = 0.5;

static double count_writes(const struct fl_domain *domain)
{
	ListCell *key, *source;
	double writes = 0;

	foreach(key, domain->keys)
		foreach(source, fl_table_family(((struct fl_key_name *)lfirst(key))->table))
			writes += fl_count_writes(lfirst_oid(source));
	return writes;
}

bool fl_binning_is_outdated(const struct fl_domain *domain)
{
	const struct fl_binning_origin_head *head = &domain->origin.head;
	const double writes = count_writes(domain);

	/* A count that has fallen was reset. */
	return domain->binning == 0 || head->key_count != (uint32)list_length(domain->keys) ||
	       head->max_bins != (uint32)fl_settings.key_bins ||
	       writes - (writes >= head->changes ? head->changes : 0) > OUTDATED_SHARE * head->rows;
}

static void count_source(struct fl_scan *scan, struct fl_key_reader *reader,
			 struct fl_degrees *degrees, size_t counter)
{
	int64_t values[BATCH];
	size_t count = 0;

	while (fl_scan_next(scan)) {
		int64 value;

		if (!fl_key_read(reader, scan, &value))
			continue;
		values[count++] = value;
		if (count == BATCH) {
			fl_degrees_add(degrees, counter, values, count);
			count = 0;
		}
	}
	fl_degrees_add(degrees, counter, values, count);
}

struct counting {
	struct fl_degrees degrees;
	size_t counted_keys;
	bool ordered, read_any;
	double rows;
};

/* Returns the key's counter, or FL_MAX_DEGREES if it was not counted. */
static uint8 count_key(struct fl_analysis *analysis, const struct fl_key_name *key,
		       struct counting *counting)
{
	struct fl_open_table table;
	struct fl_key_reader reader;
	size_t counter = FL_MAX_DEGREES;
	double rows = 0;
	ListCell *cell;

	if (!fl_can_analyze(key->table) || !fl_open_table(analysis, key->table, &table))
		return FL_MAX_DEGREES;
	foreach(cell, table.sources)
		rows += fl_source_measure(lfirst(cell)).rows;
	counting->rows += rows;
	counting->read_any = true;
	if (fl_key_reader_init(&reader, key) &&
	    !(rows > LARGE_UNIQUE_KEY && fl_key_is_unique(analysis, key))) {
		Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
		struct fl_scan scan;

		counter = counting->counted_keys++ % counting->degrees.width;
		counting->ordered = reader.ordered;
		foreach(cell, table.sources) {
			fl_scan_begin(&scan, analysis, &table, lfirst(cell), snapshot);
			count_source(&scan, &reader, &counting->degrees, counter);
			fl_scan_end(&scan);
		}
		UnregisterSnapshot(snapshot);
	}
	fl_close_table(analysis, &table, false);
	return (uint8)counter;
}

bool fl_rebin(struct fl_analysis *analysis, struct fl_domain *domain)
{
	const size_t key_count = (size_t)list_length(domain->keys);
	struct fl_key_name *keys = palloc(key_count * sizeof(*keys));
	uint8 *counters = palloc(key_count);
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "flowloss binning",
						     ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	struct counting counting = { 0 };

	/* The rest of the memory is for the binning itself. */
	fl_degrees_start(&counting.degrees, Min(key_count, FL_MAX_DEGREES),
			 (size_t)fmin(maintenance_work_mem * 768.0, MOST_COUNTING_BYTES),
			 &fl_palloc);
	for (size_t i = 0; i < key_count; i++) {
		keys[i] = *(struct fl_key_name *)list_nth(domain->keys, (int)i);
		counters[i] = count_key(analysis, &keys[i], &counting);
	}
	if (counting.read_any) {
		const struct fl_binning binning =
			fl_binning_make(&counting.degrees, (size_t)fl_settings.key_bins,
					counting.ordered, &fl_palloc);

		if (domain->binning != 0)
			fl_store_remove(&analysis->store, domain->binning, FL_ALL_PARTS);
		domain->binning =
			(int64)(pg_prng_uint64(&pg_global_prng_state) | UINT64CONST(1) << 63);
		domain->origin = (struct fl_binning_origin){
			{ counting.rows, count_writes(domain), (uint32)fl_settings.key_bins,
			  (uint32)key_count },
			keys,
			counters,
		};
		fl_store_write(&analysis->store, domain->binning, FL_PART_ORIGIN,
			       fl_origin_write(&domain->origin, &fl_palloc));
		fl_store_write(&analysis->store, domain->binning, FL_PART_BINNING,
			       fl_binning_write(&binning, &fl_palloc));
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
	return counting.read_any;
}
