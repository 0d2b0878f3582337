#include "extension/store/store.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/relation.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "commands/trigger.h"
#include "lib/stringinfo.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

enum { OWNER = 1, PART, CHUNK, DATA, COLUMN_COUNT = DATA };
enum { CHUNK_BYTES = BLCKSZ - 192 };

PG_FUNCTION_INFO_V1(fl_announce_change);

static void *allocate(size_t size)
{
	return palloc_extended(size, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
}

const struct fl_allocator fl_palloc = { allocate, pfree };

Oid fl_own_table(const char *name)
{
	const Oid schema = get_namespace_oid("flowloss", true);

	return OidIsValid(schema) ? get_relname_relid(name, schema) : InvalidOid;
}

static bool is_ours(Relation table, const Oid *types, int type_count)
{
	if (table->rd_rel->relkind != RELKIND_RELATION || !RelationIsPermanent(table) ||
	    table->rd_rel->relam != HEAP_TABLE_AM_OID || !superuser_arg(table->rd_rel->relowner) ||
	    RelationGetNumberOfAttributes(table) < type_count)
		return false;
	for (int i = 0; i < type_count; i++)
		if (TupleDescAttr(RelationGetDescr(table), i)->atttypid != types[i])
			return false;
	return true;
}

Relation fl_own_table_open(Oid table, LOCKMODE lock, const Oid *types, int type_count)
{
	if (!OidIsValid(table) || !ConditionalLockRelationOid(table, lock))
		return NULL;

	Relation relation = try_relation_open(table, NoLock);

	if (relation && is_ours(relation, types, type_count))
		return relation;
	if (relation)
		relation_close(relation, NoLock);
	UnlockRelationOid(table, lock);
	return NULL;
}

Snapshot fl_own_snapshot(void)
{
	return IsolationIsSerializable() ? SnapshotSelf : NULL;
}

static Relation open_index(Relation table, LOCKMODE lock)
{
	const Oid oid = get_relname_relid("synopsis_index", RelationGetNamespace(table));

	if (!list_member_oid(RelationGetIndexList(table), oid) ||
	    !ConditionalLockRelationOid(oid, lock))
		return NULL;

	Relation index = try_relation_open(oid, NoLock);

	if (index && index->rd_index->indisvalid && index->rd_index->indnatts == CHUNK)
		return index;
	if (index)
		relation_close(index, NoLock);
	UnlockRelationOid(oid, lock);
	return NULL;
}

bool fl_store_open(struct fl_store *store, LOCKMODE lock)
{
	static const Oid types[COLUMN_COUNT] = { INT8OID, INT2OID, INT4OID, BYTEAOID };

	store->lock = lock;
	store->table = fl_own_table_open(fl_own_table("synopsis"), lock, types, COLUMN_COUNT);
	if (!store->table)
		return false;
	store->index = RelationGetNumberOfAttributes(store->table) == COLUMN_COUNT
			       ? open_index(store->table, lock)
			       : NULL;
	if (!store->index)
		relation_close(store->table, lock);
	return store->index != NULL;
}

void fl_store_close(struct fl_store *store)
{
	const LOCKMODE released = store->lock == AccessShareLock ? AccessShareLock : NoLock;

	relation_close(store->index, released);
	relation_close(store->table, released);
}

/* In the order of the index. `owner` may be NULL for all. */
static SysScanDesc begin_scan(const struct fl_store *store, const int64 *owner, int part)
{
	ScanKeyData keys[2];
	int count = 0;

	if (owner)
		ScanKeyInit(&keys[count++], OWNER, BTEqualStrategyNumber, F_INT8EQ,
			    Int64GetDatum(*owner));
	if (part != FL_ALL_PARTS)
		ScanKeyInit(&keys[count++], PART, BTEqualStrategyNumber, F_INT2EQ,
			    Int16GetDatum((int16)part));
	return systable_beginscan_ordered(store->table, store->index, fl_own_snapshot(), count,
					  keys);
}

/* A row that we did not write adds nothing, and the part's checksum then shows the damage. */
static void append_chunk(StringInfo bytes, const struct fl_store *store, HeapTuple row)
{
	bool is_null;
	const Datum data = heap_getattr(row, DATA, RelationGetDescr(store->table), &is_null);
	const bytea *chunk = (const bytea *)DatumGetPointer(data);

	if (!is_null && !VARATT_IS_EXTERNAL(chunk) && !VARATT_IS_COMPRESSED(chunk))
		appendBinaryStringInfo(bytes, VARDATA_ANY(chunk), (int)VARSIZE_ANY_EXHDR(chunk));
}

static List *read_parts(const struct fl_store *store, const int64 *owner, int part)
{
	SysScanDesc scan = begin_scan(store, owner, part);
	struct fl_owned_part *last = NULL;
	StringInfoData bytes;
	List *parts = NIL;

	for (HeapTuple row; (row = systable_getnext_ordered(scan, ForwardScanDirection));) {
		bool is_null;
		const Datum of = heap_getattr(row, OWNER, RelationGetDescr(store->table), &is_null);

		CHECK_FOR_INTERRUPTS();
		if (is_null)
			continue;
		if (!last || last->owner != DatumGetInt64(of)) {
			last = palloc(sizeof(*last));
			last->owner = DatumGetInt64(of);
			parts = lappend(parts, last);
			initStringInfo(&bytes);
		}
		append_chunk(&bytes, store, row);
		last->part = (struct fl_part){ bytes.data, (size_t)bytes.len };
	}
	systable_endscan_ordered(scan);
	return parts;
}

struct fl_part fl_store_read(const struct fl_store *store, int64 owner, int part)
{
	List *parts = read_parts(store, &owner, part);

	return parts ? ((struct fl_owned_part *)linitial(parts))->part
		     : (struct fl_part){ NULL, 0 };
}

List *fl_store_read_all(const struct fl_store *store, int part)
{
	return read_parts(store, NULL, part);
}

/* Logical replication must not see the rows: they hold samples, and OIDs that mean nothing
 * elsewhere. Removals pass it by too, since the table has no replica identity. */
void fl_store_write(const struct fl_store *store, int64 owner, int part, struct fl_part content)
{
	IndexInfo *index_info = BuildIndexInfo(store->index);
	bytea *chunk = palloc(VARHDRSZ + CHUNK_BYTES);

	for (size_t at = 0; at < content.length; at += CHUNK_BYTES) {
		const size_t length = Min(content.length - at, CHUNK_BYTES);
		Datum values[COLUMN_COUNT] = { Int64GetDatum(owner), Int16GetDatum((int16)part),
					       Int32GetDatum((int32)(at / CHUNK_BYTES)),
					       PointerGetDatum(chunk) };
		bool nulls[COLUMN_COUNT] = { false };

		SET_VARSIZE(chunk, VARHDRSZ + length);
		memcpy(VARDATA(chunk), content.bytes + at, length);

		HeapTuple row = heap_form_tuple(RelationGetDescr(store->table), values, nulls);

		heap_insert(store->table, row, GetCurrentCommandId(true), HEAP_INSERT_NO_LOGICAL,
			    NULL);
		index_insert(store->index, values, nulls, &row->t_self, store->table,
			     UNIQUE_CHECK_NO, false, index_info);
		heap_freetuple(row);
	}
	pfree(chunk);
	CommandCounterIncrement();
}

bool fl_store_remove(const struct fl_store *store, int64 owner, int part)
{
	SysScanDesc scan = begin_scan(store, &owner, part);
	bool removed = true;

	for (HeapTuple row; (row = systable_getnext_ordered(scan, ForwardScanDirection));) {
		TM_FailureData failure;

		removed &= heap_delete(store->table, &row->t_self, GetCurrentCommandId(true),
				       InvalidSnapshot, false, &failure, false) == TM_Ok;
	}
	systable_endscan_ordered(scan);
	CommandCounterIncrement();
	return removed;
}

void fl_store_report_damage(int64 owner, const struct fl_error *error)
{
	const char *table = owner > 0 && owner <= OID_MAX ? get_rel_name((Oid)owner) : NULL;

	ereport(LOG, errcode(ERRCODE_DATA_CORRUPTED),
		table ? errmsg("flowloss ignores the synopsis of \"%s\": %s", table, error->message)
		      : errmsg("flowloss ignores a part of flowloss.synopsis: %s", error->message),
		errhint("Run flowloss.analyze() to build it again."), errhidestmt(true));
}

/* The trigger by which every backend learns that SQL has changed one of our tables. */
Datum fl_announce_change(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("this function can only be called as a trigger"));
	CacheInvalidateRelcache(((TriggerData *)fcinfo->context)->tg_relation);
	return PointerGetDatum(NULL);
}
