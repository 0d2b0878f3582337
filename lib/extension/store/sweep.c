/* Dropping a table or a column removes what was sampled from it, in the same transaction. */
#include "extension/store/store.h"

#include "commands/event_trigger.h"
#include "executor/spi.h"
#include "utils/inval.h"
#include "utils/syscache.h"

PG_FUNCTION_INFO_V1(fl_on_drop);

static bool exists(Oid table)
{
	return SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table));
}

/* Without a list of dropped tables, the catalog is asked. */
static bool is_gone(Oid table, const List *dropped)
{
	return dropped ? list_member_oid(dropped, table) : !exists(table);
}

/* Returns the tables whose synopses it removed. */
static List *remove_synopses(const struct fl_store *store, const List *dropped)
{
	List *removed = NIL;
	ListCell *cell;

	foreach(cell, fl_store_read_all(store, FL_PART_SUMMARY)) {
		const struct fl_owned_part *stored = lfirst(cell);
		const Oid table = (Oid)stored->owner;
		struct fl_summary summary;
		bool gone = is_gone(table, dropped);

		if (!gone && fl_summary_read(&summary, stored->part, NULL))
			for (size_t i = 0; i < summary.head.source_count && !gone; i++)
				gone = is_gone(summary.sources[i].table, dropped);
		if (!gone)
			continue;
		fl_store_remove(store, stored->owner, FL_ALL_PARTS);
		removed = lappend_oid(removed, table);
		if (exists(table))
			CacheInvalidateRelcacheByRelid(table);
	}
	return removed;
}

/* A binning lists values of its keys. The synopses that were built with it work on without it. */
static void remove_binnings(const struct fl_store *store, const List *tables, const List *columns,
			    bool asks_catalog)
{
	ListCell *cell;

	foreach(cell, fl_store_read_all(store, FL_PART_ORIGIN)) {
		const struct fl_owned_part *stored = lfirst(cell);
		struct fl_binning_origin origin;
		bool gone = !fl_origin_read(&origin, stored->part, NULL);

		for (size_t i = 0; !gone && i < origin.head.key_count; i++) {
			const struct fl_key_name *key = &origin.keys[i];

			gone = list_member_oid(tables, key->table) ||
			       (asks_catalog && !exists(key->table));
			for (int c = 0; c < fl_key_width(key) && !gone; c++)
				gone = list_member(columns,
						   list_make2_oid(key->table, key->columns[c]));
		}
		if (gone)
			fl_store_remove(store, stored->owner, FL_ALL_PARTS);
	}
}

void fl_store_sweep(const struct fl_store *store)
{
	remove_binnings(store, remove_synopses(store, NIL), NIL, true);
}

static void forget_dropped(const struct fl_store *store, const SPITupleTable *objects)
{
	List *tables = NIL, *columns = NIL;

	for (uint64 i = 0; i < objects->numvals; i++) {
		bool is_null;
		const Oid table = DatumGetObjectId(
			SPI_getbinval(objects->vals[i], objects->tupdesc, 1, &is_null));
		const int column = DatumGetInt32(
			SPI_getbinval(objects->vals[i], objects->tupdesc, 2, &is_null));

		if (column == 0) {
			tables = lappend_oid(tables, table);
		} else {
			fl_store_remove(store, table, column);
			columns = lappend(columns, list_make2_oid(table, column));
		}
	}
	if (tables)
		tables = list_concat(tables, remove_synopses(store, tables));
	remove_binnings(store, tables, columns, false);
}

/* The event trigger. It waits for nothing: what it cannot remove now, the next build does. */
Datum fl_on_drop(PG_FUNCTION_ARGS)
{
	static const char query[] =
		"SELECT objid, objsubid FROM pg_catalog.pg_event_trigger_dropped_objects()"
		" WHERE NOT is_temporary AND object_type OPERATOR(pg_catalog.=) ANY"
		" ('{table,table column,materialized view}')";
	struct fl_store store;

	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("this function can only be called as an event trigger"));
	SPI_connect();
	if (SPI_execute(query, false, 0) == SPI_OK_SELECT && SPI_processed > 0 &&
	    fl_store_open(&store, RowExclusiveLock)) {
		forget_dropped(&store, SPI_tuptable);
		fl_store_close(&store);
	}
	SPI_finish();
	PG_RETURN_VOID();
}
