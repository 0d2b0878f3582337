/* We hold locks on many tables, so we never queue for another: that could deadlock with DDL, and
 * the DDL might be the one to fail. We try again for a while instead, and then skip the table. */
#include "extension/analyze/analyze.h"

#include "access/relation.h"
#include "pgstat.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "extension/store/freshness.h"

enum { ROWS_BETWEEN_PAUSES = 4096, LOCK_RETRY_MS = 20 };

const char *fl_unfit_table(Oid table)
{
	const Oid store = fl_own_table("synopsis");
	/* From here on we take no lock, so we cannot come to see that the table has been dropped.
	 */
	const char kind = get_rel_relkind(table);

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE &&
	    kind != RELKIND_MATVIEW)
		return "it is not a table or a materialized view";
	if (table < FirstNormalObjectId || table == store)
		return "it is a system table";
	if (get_rel_persistence(table) == RELPERSISTENCE_TEMP)
		return "it is temporary";
	return NULL;
}

bool fl_can_analyze(Oid table)
{
	return !fl_unfit_table(table) && (superuser() || fl_may_analyze(table));
}

static Relation lock_and_open(struct fl_analysis *analysis, Oid table)
{
	while (!ConditionalLockRelationOid(table, AccessShareLock)) {
		if (analysis->patience <= 0)
			return NULL;
		analysis->patience -= LOCK_RETRY_MS / 1000.0;
		WaitLatch(MyLatch, WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, LOCK_RETRY_MS,
			  PG_WAIT_EXTENSION);
		CHECK_FOR_INTERRUPTS();
	}

	Relation relation = try_relation_open(table, NoLock);

	if (!relation) {
		UnlockRelationOid(table, AccessShareLock);
		return NULL;
	}

	MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

	analysis->locked = lcons_oid(table, analysis->locked);
	MemoryContextSwitchTo(caller);
	return relation;
}

static void close_relation(struct fl_analysis *analysis, Relation relation, bool keep_lock)
{
	if (!keep_lock)
		analysis->locked = list_delete_oid(analysis->locked, RelationGetRelid(relation));
	relation_close(relation, keep_lock ? NoLock : AccessShareLock);
}

void fl_close_table(struct fl_analysis *analysis, struct fl_open_table *open, bool keep_locks)
{
	for (int i = list_length(open->sources); i-- > 0;)
		close_relation(analysis, list_nth(open->sources, i), keep_locks);
	close_relation(analysis, open->relation, keep_locks);
}

/* Whether each column of `table` is in `source` too, as it is unless DDL has just parted them. */
static bool has_columns_of(Relation source, Relation table)
{
	for (int i = 0; source != table && i < RelationGetNumberOfAttributes(table); i++) {
		const FormData_pg_attribute *column = TupleDescAttr(RelationGetDescr(table), i);
		const AttrNumber number =
			get_attnum(RelationGetRelid(source), NameStr(column->attname));

		if (!column->attisdropped &&
		    (number <= 0 || TupleDescAttr(RelationGetDescr(source), number - 1)->atttypid !=
					    column->atttypid))
			return false;
	}
	return true;
}

bool fl_open_table(struct fl_analysis *analysis, Oid table, struct fl_open_table *open)
{
	ListCell *cell;

	*open = (struct fl_open_table){ lock_and_open(analysis, table), NIL };
	if (!open->relation)
		return false;

	List *family = fl_table_family(table);
	bool readable = fl_can_analyze(table) && RelationIsPopulated(open->relation);

	list_sort(family, list_oid_cmp);
	foreach(cell, family) {
		Relation source = readable ? lock_and_open(analysis, lfirst_oid(cell)) : NULL;

		if (!source) {
			fl_close_table(analysis, open, false);
			return false;
		}
		if (source->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
		    source->rd_rel->relpersistence == RELPERSISTENCE_TEMP) {
			close_relation(analysis, source, false);
			continue;
		}
		open->sources = lappend(open->sources, source);
		readable = RELKIND_HAS_TABLE_AM(source->rd_rel->relkind) &&
			   has_columns_of(source, open->relation);
	}
	if (!readable)
		fl_close_table(analysis, open, false);
	return readable;
}

void fl_scan_begin(struct fl_scan *scan, struct fl_analysis *analysis,
		   const struct fl_open_table *table, Relation source, Snapshot snapshot)
{
	const TupleDesc columns = RelationGetDescr(table->relation);

	*scan = (struct fl_scan){ .analysis = analysis, .source = source };
	scan->row = table_slot_create(source, NULL);
	scan->numbers = palloc0((columns->natts + 1) * sizeof(AttrNumber));
	scan->scratch = AllocSetContextCreate(CurrentMemoryContext, "flowloss scan",
					      ALLOCSET_DEFAULT_SIZES);
	for (int i = 0; i < columns->natts; i++)
		scan->numbers[i + 1] =
			(AttrNumber)(source == table->relation
					     ? i + 1
					     : get_attnum(RelationGetRelid(source),
							  NameStr(TupleDescAttr(columns, i)
									  ->attname)));
	/* It starts at the first page, so that the same table gives the same sample. */
	if (snapshot)
		scan->scan = table_beginscan_strat(source, snapshot, 0, NULL, true, false);
}

static void count_row(struct fl_scan *scan)
{
	if (!scan->scratch->isReset)
		MemoryContextReset(scan->scratch);
	if (scan->count++ % ROWS_BETWEEN_PAUSES != 0)
		return;
	CHECK_FOR_INTERRUPTS();
	if (scan->analysis->pause)
		scan->analysis->pause(scan->analysis);
}

bool fl_scan_next(struct fl_scan *scan)
{
	count_row(scan);
	return table_scan_getnextslot(scan->scan, ForwardScanDirection, scan->row);
}

bool fl_scan_next_in_page(struct fl_scan *scan, Snapshot snapshot, BlockNumber page, bool is_first)
{
	ItemPointerData first, last;

	if (!scan->source->rd_tableam->scan_getnextslot_tidrange)
		return false;
	count_row(scan);
	ItemPointerSet(&first, page, FirstOffsetNumber);
	ItemPointerSet(&last, page, MaxOffsetNumber);
	if (!scan->scan)
		scan->scan = table_beginscan_tidrange(scan->source, snapshot, &first, &last);
	else if (is_first)
		table_rescan_tidrange(scan->scan, &first, &last);
	return table_scan_getnextslot_tidrange(scan->scan, ForwardScanDirection, scan->row);
}

bool fl_scan_fetch(struct fl_scan *scan, Snapshot snapshot, ItemPointer place)
{
	count_row(scan);
	return table_tuple_fetch_row_version(scan->source, place, snapshot, scan->row);
}

void fl_scan_end(struct fl_scan *scan)
{
	ExecDropSingleTupleTableSlot(scan->row);
	if (scan->scan)
		table_endscan(scan->scan);
	MemoryContextDelete(scan->scratch);
	pfree(scan->numbers);
}
