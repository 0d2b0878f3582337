/* Makes a table's synopsis. One scan counts each key's rows in its bins and chooses the rows to
 * sample, which are then fetched under the same snapshot. */
#include "extension/analyze/analyze.h"

#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "core/synopsis/sampler.h"
#include "core/synopsis/tally.h"
#include "extension/settings.h"
#include "extension/store/freshness.h"

/* A synopsis with the default sample keeps within a megabyte; a larger one grows in proportion. */
enum { BYTES_A_SAMPLED_ROW = 490, LEAST_BYTES = 2000 * BYTES_A_SAMPLED_ROW };

/* The part of a row's chance that does not depend on its keys. */
static const double EVEN_CHANCE = 0.5;

struct key {
	struct fl_key_reader reader;
	struct fl_binning binning;
	struct fl_tally *tally;
	float *shares; /* by bin: see fl_binning_row_shares() */
	uint16 *bin_of;
};

struct build {
	struct fl_analysis *analysis;
	struct fl_open_table table;
	Snapshot snapshot;
	struct fl_summary summary;
	struct fl_source *sources;
	struct fl_key_summary key_summaries[FL_MAX_KEYS];
	struct key keys[FL_MAX_KEYS];
	double expected_rows;
	int weighing_keys; /* those that make some rows likelier than others */
	struct fl_sampler sampler;
	struct fl_column_values *columns; /* by number, from index 0 */
};

static size_t counter_of(const struct fl_planned_key *planned)
{
	const struct fl_binning_origin *origin = &planned->domain->origin;

	for (size_t i = 0; i < origin->head.key_count; i++)
		if (memcmp(&origin->keys[i], planned->name, sizeof(*planned->name)) == 0)
			return origin->counters[i];
	return FL_MAX_DEGREES;
}

static void add_key(struct build *build, const struct fl_planned_key *planned)
{
	struct key *key = &build->keys[build->summary.head.key_count];
	struct fl_key_summary *summary = &build->key_summaries[build->summary.head.key_count];
	const int64 id = planned->domain->binning;
	const struct fl_part part = fl_store_read(&build->analysis->store, id, FL_PART_BINNING);
	struct fl_error error;

	if (!part.bytes || !fl_key_reader_init(&key->reader, planned->name))
		return;
	if (!fl_binning_read(&key->binning, part, &error)) {
		fl_store_report_damage(id, &error);
		fl_store_remove(&build->analysis->store, id, FL_ALL_PARTS);
		return;
	}
	key->tally = fl_tally_start(&key->binning, &fl_palloc);
	key->shares = palloc0((key->binning.head.bins + 1) * sizeof(float));
	build->weighing_keys += fl_binning_row_shares(&key->binning, counter_of(planned),
						      build->expected_rows, key->shares);
	summary->binning = (uint64)id;
	summary->name = *planned->name;
	for (int i = 0; i < key->reader.width; i++)
		summary->types[i] = key->reader.columns[i].type;
	build->summary.head.key_count++;
}

static void scan_source(struct build *build, int source)
{
	const double even = EVEN_CHANCE / Max(build->expected_rows, 1);
	const double by_keys = (1 - EVEN_CHANCE) / Max(build->weighing_keys, 1);
	const double offered_before = build->sampler.offered;
	struct fl_scan scan;

	fl_scan_begin(&scan, build->analysis, &build->table, list_nth(build->table.sources, source),
		      build->snapshot);
	while (fl_scan_next(&scan)) {
		const ItemPointerData *place = &scan.row->tts_tid;
		double shares = 0;

		for (size_t i = 0; i < build->summary.head.key_count; i++) {
			struct key *key = &build->keys[i];
			int64 value;

			shares += key->shares[fl_key_read(&key->reader, &scan, &value)
						      ? fl_tally_add(key->tally, value)
						      : fl_tally_add_null(key->tally)];
		}
		fl_sampler_offer(&build->sampler, (uint32)source,
				 (uint64)ItemPointerGetBlockNumberNoCheck(place) << 16 |
					 ItemPointerGetOffsetNumberNoCheck(place),
				 even + by_keys * shares);
	}
	fl_scan_end(&scan);
	build->sources[source].rows = build->sampler.offered - offered_before;
}

static void copy_row(struct build *build, const struct fl_scan *scan, size_t row)
{
	for (size_t i = 0; i < build->summary.head.key_count; i++) {
		struct key *key = &build->keys[i];
		int64 value;

		key->bin_of[row] = fl_key_read(&key->reader, scan, &value)
					   ? fl_tally_bin(key->tally, value)
					   : (uint16)key->binning.head.bins;
	}
	slot_getallattrs(scan->row);
	for (int i = 0; i < RelationGetNumberOfAttributes(build->table.relation); i++) {
		const int at = scan->numbers[i + 1] - 1;

		if (build->columns[i].attribute)
			fl_column_set(&build->columns[i], row, scan->row->tts_values[at],
				      scan->row->tts_isnull[at]);
	}
}

static void make_room_for_sample(struct build *build)
{
	const TupleDesc columns = RelationGetDescr(build->table.relation);
	const size_t count = build->sampler.count;

	for (size_t i = 0; i < build->summary.head.key_count; i++)
		build->keys[i].bin_of = palloc(count * sizeof(uint16));
	build->columns = palloc0(columns->natts * sizeof(*build->columns));
	for (int i = 0; i < columns->natts; i++)
		if (fl_column_can_be_sampled(TupleDescAttr(columns, i)))
			build->columns[i] =
				(struct fl_column_values){ TupleDescAttr(columns, i),
							   palloc(count * sizeof(Datum)),
							   palloc(count * sizeof(uint16)) };
}

static void fetch_sample(struct build *build, uint32 *source_of)
{
	const struct fl_sampled_row *rows = build->sampler.rows;
	struct fl_scan scan;

	make_room_for_sample(build);
	for (size_t row = 0; row < build->sampler.count;) {
		const uint32 source = rows[row].source;

		fl_scan_begin(&scan, build->analysis, &build->table,
			      list_nth(build->table.sources, (int)source), NULL);
		for (; row < build->sampler.count && rows[row].source == source; row++) {
			ItemPointerData place;

			ItemPointerSet(&place, (BlockNumber)(rows[row].place >> 16),
				       (OffsetNumber)rows[row].place);
			if (!fl_scan_fetch(&scan, build->snapshot, &place))
				ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("the access method of \"%s\" cannot fetch a row again",
					       RelationGetRelationName(scan.source)));
			copy_row(build, &scan, row);
			source_of[row] = source;
		}
		fl_scan_end(&scan);
	}
}

static struct fl_part finish_sample(struct build *build)
{
	float *weights = palloc(build->sampler.count * sizeof(*weights));
	uint32 *source_of = palloc(build->sampler.count * sizeof(*source_of));
	struct fl_table_sample sample = { weights, source_of };

	fl_sampler_finish(&build->sampler, weights);
	build->summary.head.rows = build->sampler.offered;
	build->summary.head.sampled = (uint32)build->sampler.count;
	fetch_sample(build, source_of);
	for (size_t i = 0; i < build->summary.head.key_count; i++) {
		/* An index is unique within one inheritance child only. */
		const bool unique =
			fl_key_is_unique(build->analysis, &build->key_summaries[i].name) &&
			(list_length(build->table.sources) == 1 ||
			 build->table.relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE);

		sample.keys[i].bin_of = build->keys[i].bin_of;
		fl_tally_finish(build->keys[i].tally, unique, &sample.keys[i],
				&build->key_summaries[i], &fl_palloc);
	}
	return fl_sample_write(&sample, &build->summary, &fl_palloc);
}

static bool store(struct build *build, struct fl_part sample)
{
	const struct fl_store *store = &build->analysis->store;
	const Oid table = RelationGetRelid(build->table.relation);
	const int count = RelationGetNumberOfAttributes(build->table.relation);
	const size_t budget =
		Max(LEAST_BYTES, (size_t)fl_settings.sample_rows * BYTES_A_SAMPLED_ROW);
	struct fl_part *columns = palloc0(count * sizeof(*columns));

	fl_encode_columns(build->columns, count, &build->summary,
			  budget - Min(sample.length, budget / 2), columns);
	if (!fl_store_remove(store, table, FL_ALL_PARTS))
		return false;
	build->summary.head.bytes = sample.length;
	fl_store_write(store, table, FL_PART_SAMPLE, sample);
	for (int i = 0; i < count; i++) {
		build->summary.head.bytes += columns[i].length;
		if (columns[i].bytes)
			fl_store_write(store, table, i + 1, columns[i]);
	}
	fl_store_write(store, table, FL_PART_SUMMARY,
		       fl_summary_write(&build->summary, &fl_palloc));
	return true;
}

static bool build_open_table(struct build *build, const struct fl_planned_table *planned)
{
	const int source_count = list_length(build->table.sources);
	ListCell *cell;

	build->sources = palloc0((source_count + 1) * sizeof(*build->sources));
	build->summary.sources = build->sources;
	build->summary.keys = build->key_summaries;
	build->summary.head.source_count = (uint32)source_count;
	build->summary.head.built = GetCurrentTimestamp();
	for (int i = 0; i < source_count; i++) {
		build->sources[i] = fl_source_measure(list_nth(build->table.sources, i));
		build->expected_rows += build->sources[i].rows;
	}
	foreach(cell, planned->keys)
		add_key(build, lfirst(cell));
	fl_sampler_start(&build->sampler, (size_t)fl_settings.sample_rows,
			 fl_random_stream(1, RelationGetRelationName(build->table.relation)),
			 &fl_palloc);
	build->snapshot = RegisterSnapshot(GetLatestSnapshot());
	for (int i = 0; i < source_count; i++)
		scan_source(build, i);

	const struct fl_part sample = finish_sample(build);

	UnregisterSnapshot(build->snapshot);
	return store(build, sample);
}

bool fl_build_synopsis(struct fl_analysis *analysis, const struct fl_planned_table *planned)
{
	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "flowloss build",
						     ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	struct build *build = palloc0(sizeof(*build));
	bool built = false;

	build->analysis = analysis;
	if (fl_open_table(analysis, planned->table, &build->table)) {
		built = build_open_table(build, planned);
		CacheInvalidateRelcache(build->table.relation);
		/* The locks stay, so that a DROP comes after our commit and finds the sample. */
		fl_close_table(analysis, &build->table, true);
		CommandCounterIncrement();
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
	return built;
}
