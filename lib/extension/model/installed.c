/* A backend's copy of the one row of flowloss.model. The table's trigger invalidates its relcache
 * entry, which reaches every backend at commit, standbys included, and this one on rollback too. */
#include "extension/compat.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "extension/model/installed.h"

/* Room for the largest model, so that loading one neither allocates nor frees. */
static float weights[FL_PLANNER_MAX_WEIGHTS];
static struct fl_planner_model model = { .weights = weights };
static bool has_model;

static Oid model_table = InvalidOid;
static uint64 changes = 1; /* invalidations so far that may concern the table */
static uint64 changes_read;

/* While the table is unknown, any new relation may be it. */
static void note_invalidation(Datum unused, Oid relation)
{
	(void)unused;
	if (!OidIsValid(relation) || !OidIsValid(model_table) || relation == model_table)
		changes++;
	if (OidIsValid(relation) && relation == model_table)
		ResetPlanCache();
}

static bool decode(const bytea *file)
{
	const char *bytes = VARDATA_ANY(file);
	struct fl_planner_model checked = { .weights = weights };
	struct fl_error error;

	if (!fl_planner_model_check(&checked, bytes, VARSIZE_ANY_EXHDR(file), &error)) {
		ereport(LOG, errcode(ERRCODE_DATA_CORRUPTED),
			errmsg("flowloss ignores the model in flowloss.model: %s", error.message));
		return false;
	}
	Assert(fl_planner_model_weights(&checked) <= lengthof(weights));
	fl_planner_model_read(&checked, bytes);
	model = checked;
	return true;
}

static bool has_expected_shape(Relation table)
{
	return table->rd_rel->relkind == RELKIND_RELATION && RelationIsPermanent(table) &&
	       RelationGetNumberOfAttributes(table) >= 1 &&
	       TupleDescAttr(RelationGetDescr(table), 0)->atttypid == BYTEAOID;
}

/* Reads what is committed now, as for a catalog: the copy outlives the transaction's snapshot. */
static bool read_row(Relation table)
{
	TableScanDesc scan = table_beginscan(table, SnapshotSelf, 0, NULL);
	TupleTableSlot *slot = table_slot_create(table, NULL);
	bool is_null = true;
	const Datum file = table_scan_getnextslot(scan, ForwardScanDirection, slot)
				   ? slot_getattr(slot, 1, &is_null)
				   : (Datum)0;
	const bool found = !is_null && decode(DatumGetByteaPP(file));

	ExecDropSingleTupleTableSlot(slot);
	table_endscan(scan);
	return found;
}

/* Returns false if the table is locked. The earlier copy then serves until the next try. */
static bool refresh(void)
{
	const Oid schema = get_namespace_oid("flowloss", true);
	const Oid oid = OidIsValid(schema) ? get_relname_relid("model", schema) : InvalidOid;

	model_table = oid;
	if (!OidIsValid(oid)) {
		has_model = false;
		return true;
	}
	if (!ConditionalLockRelationOid(oid, AccessShareLock))
		return false;

	Relation table = try_table_open(oid, NoLock);

	has_model = table != NULL && has_expected_shape(table) && read_row(table);
	if (table != NULL)
		table_close(table, NoLock);
	UnlockRelationOid(oid, AccessShareLock);
	return true;
}

const struct fl_planner_model *fl_installed_model(void)
{
	static bool listening;

	if (!listening) {
		CacheRegisterRelcacheCallback(note_invalidation, (Datum)0);
		listening = true;
	}

	/* A change that arrives during the read causes another. Detoasting needs a snapshot. */
	const uint64 changes_before = changes;

	if (changes_read != changes_before && ActiveSnapshotSet() && refresh())
		changes_read = changes_before;
	return has_model ? &model : NULL;
}
