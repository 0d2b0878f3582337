#include "extension/store/cache.h"

#include "lib/ilist.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"

#include "extension/settings.h"

struct column_entry {
	AttrNumber number;
	bool usable;
	struct fl_sampled_column sampled;
};

/* It lives in its own memory context. */
struct entry {
	struct fl_synopsis synopsis; /* first, so that a synopsis leads back to its entry */
	MemoryContext memory;
	Size counted_bytes;
	dlist_node node; /* in `by_age`, or in `retired` */
	bool loaded;
	const char *problem;
	List *columns;
};

struct slot {
	Oid table;
	struct entry *entry;
};

static HTAB *slots;
static dlist_head by_age = DLIST_STATIC_INIT(by_age); /* the last used first */
static dlist_head retired = DLIST_STATIC_INIT(retired);
static Size cached_bytes;
static int users;
static Oid store_table = InvalidOid;

/* Someone may be reading it, so it is only freed in fl_cache_leave(). */
static void retire(struct entry *entry)
{
	hash_search(slots, &entry->synopsis.table, HASH_REMOVE, NULL);
	dlist_delete(&entry->node);
	dlist_push_head(&retired, &entry->node);
}

static void on_invalidation(Datum unused pg_attribute_unused(), Oid table)
{
	if (!slots)
		return;
	if (OidIsValid(table) && table != store_table) {
		const struct slot *slot = hash_search(slots, &table, HASH_FIND, NULL);

		if (slot)
			retire(slot->entry);
		return;
	}
	while (!dlist_is_empty(&by_age))
		retire(dlist_head_element(struct entry, node, &by_age));
	if (OidIsValid(table))
		ResetPlanCache();
}

void fl_cache_init(void)
{
	CacheRegisterRelcacheCallback(on_invalidation, (Datum)0);
}

void fl_cache_enter(void)
{
	users++;
}

static void free_retired(void)
{
	while (!dlist_is_empty(&retired)) {
		struct entry *entry =
			dlist_container(struct entry, node, dlist_pop_head_node(&retired));

		cached_bytes -= entry->counted_bytes;
		MemoryContextDelete(entry->memory);
	}
}

void fl_cache_leave(void)
{
	Assert(users > 0);
	if (--users > 0)
		return;
	free_retired();
	while (cached_bytes > (Size)fl_settings.cache_size * 1024 && !dlist_is_empty(&by_age)) {
		retire(dlist_tail_element(struct entry, node, &by_age));
		free_retired();
	}
}

static void count_bytes(struct entry *entry)
{
	cached_bytes -= entry->counted_bytes;
	entry->counted_bytes = MemoryContextMemAllocated(entry->memory, false);
	cached_bytes += entry->counted_bytes;
}

/* The entry is in place before it is loaded, so that no invalidation can pass it by. */
static struct entry *find_entry(Oid table)
{
	if (!slots) {
		HASHCTL options = { .keysize = sizeof(Oid), .entrysize = sizeof(struct slot) };

		slots = hash_create("flowloss synopses", 64, &options, HASH_ELEM | HASH_BLOBS);
	}

	struct slot *slot = hash_search(slots, &table, HASH_FIND, NULL);

	if (slot) {
		dlist_move_head(&by_age, &slot->entry->node);
		return slot->entry;
	}

	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "flowloss synopsis",
						     ALLOCSET_SMALL_SIZES);
	struct entry *entry = MemoryContextAllocZero(memory, sizeof(*entry));

	entry->synopsis.table = table;
	entry->memory = memory;
	slot = hash_search(slots, &table, HASH_ENTER, NULL);
	slot->entry = entry;
	MemoryContextSetParent(memory, CacheMemoryContext);
	dlist_push_head(&by_age, &entry->node);
	count_bytes(entry);
	return entry;
}

/* Reads a part into the entry's memory, with no room to spare. */
static struct fl_part keep_part(struct entry *entry, const struct fl_store *store, int number)
{
	struct fl_part part = fl_store_read(store, entry->synopsis.table, number);

	if (!part.bytes)
		return part;

	char *kept =
		memcpy(MemoryContextAlloc(entry->memory, part.length), part.bytes, part.length);

	pfree(unconstify(char *, part.bytes));
	return (struct fl_part){ kept, part.length };
}

/* Returns the problem, if there is one. */
static const char *load(struct entry *entry, const struct fl_store *store)
{
	struct fl_synopsis *synopsis = &entry->synopsis;
	struct fl_part part = keep_part(entry, store, FL_PART_SUMMARY);
	struct fl_error error;

	if (!part.bytes)
		return "no synopsis";
	if (!fl_summary_read(&synopsis->summary, part, &error)) {
		fl_store_report_damage(synopsis->table, &error);
		return "the synopsis cannot be read";
	}
	part = keep_part(entry, store, FL_PART_SAMPLE);
	if (!fl_sample_read(&synopsis->sample, &synopsis->summary, part, &error)) {
		/* A rebuild that has just committed is no damage, and its invalidation is coming.
		 */
		if (!fl_part_is_of_another_build(part, &synopsis->summary))
			fl_store_report_damage(synopsis->table, &error);
		return "the synopsis cannot be read";
	}

	MemoryContext caller = MemoryContextSwitchTo(entry->memory);

	for (size_t key = 0; key < synopsis->summary.head.key_count; key++)
		synopsis->blends[key] =
			fl_key_blend(&synopsis->summary, &synopsis->sample, key, &fl_palloc);
	MemoryContextSwitchTo(caller);
	return NULL;
}

const struct fl_synopsis *fl_cache_synopsis(Oid table, const char **problem)
{
	struct entry *entry = find_entry(table);
	struct fl_store store;

	Assert(users > 0);
	if (!entry->loaded) {
		*problem = "flowloss.synopsis is locked or missing";
		if (!fl_store_open(&store, AccessShareLock))
			return NULL;
		store_table = RelationGetRelid(store.table);
		entry->problem = load(entry, &store);
		entry->loaded = true;
		fl_store_close(&store);
		count_bytes(entry);
	}
	*problem = entry->problem;
	return entry->problem ? NULL : &entry->synopsis;
}

/* Whether each value lies within its own bytes. */
static bool values_fit(const struct fl_sampled_column *sampled)
{
	const struct fl_column *column = &sampled->column;

	for (uint32 code = 0; code < column->head.value_count; code++) {
		const struct varlena *value = (const void *)(column->bytes + column->offsets[code]);
		const size_t room = column->offsets[code + 1] - column->offsets[code];

		if (sampled->length > 0) {
			if (room < (size_t)sampled->length)
				return false;
		} else if (VARATT_IS_EXTERNAL(value) ||
			   (!VARATT_IS_SHORT(value) &&
			    (room < VARHDRSZ || VARATT_IS_COMPRESSED(value))) ||
			   room < VARSIZE_ANY(value)) {
			return false;
		}
	}
	return true;
}

static bool load_column(struct entry *entry, const struct fl_store *store,
			struct column_entry *into, Oid type)
{
	const struct fl_part part = keep_part(entry, store, into->number);
	const struct fl_summary *summary = &entry->synopsis.summary;
	struct fl_error error;

	if (!part.bytes)
		return false;
	if (!fl_column_read(&into->sampled.column, summary, part, &error)) {
		if (!fl_part_is_of_another_build(part, summary))
			fl_store_report_damage(entry->synopsis.table, &error);
		return false;
	}
	get_typlenbyval(type, &into->sampled.length, &into->sampled.by_value);
	return into->sampled.column.head.type == type && values_fit(&into->sampled);
}

const struct fl_sampled_column *fl_cache_column(const struct fl_synopsis *synopsis,
						AttrNumber number, Oid type)
{
	struct entry *entry = (struct entry *)unconstify(struct fl_synopsis *, synopsis);
	struct column_entry *column;
	struct fl_store store;
	ListCell *cell;

	foreach(cell, entry->columns) {
		column = lfirst(cell);
		if (column->number == number)
			return column->usable && column->sampled.column.head.type == type
				       ? &column->sampled
				       : NULL;
	}
	if (number <= 0 || !fl_store_open(&store, AccessShareLock))
		return NULL;
	column = MemoryContextAllocZero(entry->memory, sizeof(*column));
	column->number = number;
	column->usable = load_column(entry, &store, column, type);
	fl_store_close(&store);

	MemoryContext caller = MemoryContextSwitchTo(entry->memory);

	entry->columns = lappend(entry->columns, column);
	MemoryContextSwitchTo(caller);
	count_bytes(entry);
	return column->usable ? &column->sampled : NULL;
}
