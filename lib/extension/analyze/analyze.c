/* flowloss.analyze(), and what it shares with the worker.
 *
 * Two keys can be joined only if they were counted with the same binning. So a domain keeps its
 * binning when just some of its tables are built. When it does get a new one, its other tables that
 * have a synopsis are built again too. */
#include "extension/analyze/analyze.h"

#include "catalog/pg_class.h"
#include "storage/lmgr.h"
#include "tcop/utility.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "extension/analyze/history.h"
#include "extension/settings.h"

/* How long flowloss.analyze() waits for locked tables, in all. */
static const double PATIENCE_SECONDS = 10;

PG_FUNCTION_INFO_V1(fl_analyze);

void fl_analysis_lock_tag(LOCKTAG *tag)
{
	SET_LOCKTAG_OBJECT(*tag, MyDatabaseId, RelationRelationId, fl_own_table("synopsis"), 1);
}

bool fl_analysis_begin(struct fl_analysis *analysis, bool wait)
{
	const Oid store = fl_own_table("synopsis");
	LOCKTAG turn;

	fl_analysis_lock_tag(&turn);
	if (!OidIsValid(store) ||
	    LockAcquire(&turn, ExclusiveLock, false, !wait) == LOCKACQUIRE_NOT_AVAIL)
		return false;
	if (wait)
		LockRelationOid(store, RowExclusiveLock);
	if (!fl_store_open(&analysis->store, RowExclusiveLock))
		return false;
	fl_history_note_database();
	return true;
}

void fl_analysis_end(struct fl_analysis *analysis)
{
	fl_store_close(&analysis->store);
}

void fl_analysis_plan(struct fl_analysis *analysis, bool guess)
{
	ListCell *cell;

	fl_store_sweep(&analysis->store);
	analysis->indexed_keys = fl_find_indexed_keys();
	analysis->tables =
		fl_make_hash("flowloss tables", sizeof(Oid), sizeof(struct fl_planned_table));
	fl_plan_domains(analysis, fl_gather_links(analysis, guess));
	foreach(cell, fl_store_read_all(&analysis->store, FL_PART_SUMMARY)) {
		const struct fl_owned_part *stored = lfirst(cell);
		struct fl_planned_table *table = fl_planned_table(analysis, (Oid)stored->owner);

		table->has_synopsis = true;
		table->summary = stored->part;
	}
}

bool fl_has_planned_keys(const struct fl_planned_table *table, const struct fl_summary *summary)
{
	ListCell *cell;

	foreach(cell, table->keys) {
		const struct fl_planned_key *key = lfirst(cell);
		bool found = false;

		for (size_t i = 0; i < summary->head.key_count && !found; i++)
			found = summary->keys[i].binning == (uint64)key->domain->binning &&
				memcmp(&summary->keys[i].name, key->name, sizeof(*key->name)) ==
					0 &&
				summary->keys[i].types[0] ==
					get_atttype(table->table, key->name->columns[0]);
		if (!found)
			return false;
	}
	return true;
}

static bool needs_binning(const struct fl_analysis *analysis, const struct fl_domain *domain)
{
	bool is_needed = false, all_requested = true, may_build_all = true;
	ListCell *cell;

	foreach(cell, domain->keys) {
		const Oid table = ((struct fl_key_name *)lfirst(cell))->table;

		is_needed |= fl_planned_table(analysis, table)->requested;
		all_requested &= fl_planned_table(analysis, table)->requested;
		may_build_all &= fl_can_analyze(table);
	}
	return is_needed && (domain->binning == 0 || all_requested ||
			     (may_build_all && fl_binning_is_outdated(domain)));
}

static void build_with_domain(const struct fl_analysis *analysis, const struct fl_domain *domain)
{
	ListCell *cell;

	foreach(cell, domain->keys) {
		struct fl_planned_table *table =
			fl_planned_table(analysis, ((struct fl_key_name *)lfirst(cell))->table);

		table->to_build |= table->has_synopsis && fl_can_analyze(table->table);
	}
}

int fl_analysis_run(struct fl_analysis *analysis)
{
	HASH_SEQ_STATUS position;
	List *tables = NIL;
	ListCell *cell;
	int built = 0;

	foreach(cell, analysis->domains)
		if (needs_binning(analysis, lfirst(cell)) && fl_rebin(analysis, lfirst(cell)))
			build_with_domain(analysis, lfirst(cell));
	hash_seq_init(&position, analysis->tables);
	for (const struct fl_planned_table *table; (table = hash_seq_search(&position));)
		if (table->requested || table->to_build)
			tables = lappend_oid(tables, table->table);
	list_sort(tables, list_oid_cmp);
	foreach(cell, tables) {
		const char *name = get_rel_name(lfirst_oid(cell));

		if (fl_build_synopsis(analysis, fl_planned_table(analysis, lfirst_oid(cell))))
			built++;
		else if (name && !analysis->pause)
			ereport(WARNING, errmsg("flowloss skipped \"%s\"", name),
				errdetail(
					"It is locked, or not populated, or has a foreign partition."));
	}
	return built;
}

static List *named_tables(ArrayType *array)
{
	List *tables = NIL;
	Datum *oids;
	int count;

	deconstruct_array(array, REGCLASSOID, sizeof(Oid), true, TYPALIGN_INT, &oids, NULL, &count);
	for (int i = 0; i < count; i++) {
		const Oid table = DatumGetObjectId(oids[i]);
		const char *name = get_rel_name(table);

		if (!name)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation with OID %u does not exist", table));
		if (fl_unfit_table(table))
			ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" can have no synopsis: %s", name,
				       fl_unfit_table(table)));
		if (!fl_can_analyze(table))
			ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				errmsg("permission denied to analyze \"%s\"", name),
				errhint("A synopsis is built by a role that may ANALYZE its table."));
		tables = lappend_oid(tables, table);
	}
	return tables;
}

static bool all_have_synopses(const struct fl_analysis *analysis, const List *tables)
{
	ListCell *cell;

	foreach(cell, tables)
		if (!fl_store_read(&analysis->store, lfirst_oid(cell), FL_PART_SUMMARY).bytes)
			return false;
	return true;
}

static void request_all(struct fl_analysis *analysis)
{
	HASH_SEQ_STATUS position;

	hash_seq_init(&position, analysis->tables);
	for (struct fl_planned_table *table; (table = hash_seq_search(&position));)
		table->requested =
			(table->keys || table->has_synopsis) && fl_can_analyze(table->table);
}

Datum fl_analyze(PG_FUNCTION_ARGS)
{
	const bool is_for_all = PG_NARGS() == 0;
	List *named = is_for_all ? NIL : named_tables(PG_GETARG_ARRAYTYPE_P(0));
	struct fl_analysis analysis = { .patience = PATIENCE_SECONDS };
	ListCell *cell;

	PreventCommandDuringRecovery("flowloss.analyze()");
	PreventCommandIfReadOnly("flowloss.analyze()");
	PreventCommandIfParallelMode("flowloss.analyze()");
	if (!fl_analysis_begin(&analysis, true))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("flowloss.synopsis is not as CREATE EXTENSION made it"),
			errhint("A superuser must own it. Drop the extension and create it again."));

	MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "flowloss analyze",
						     ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);

	fl_analysis_plan(&analysis, is_for_all || !all_have_synopses(&analysis, named));
	if (is_for_all)
		request_all(&analysis);
	foreach(cell, named)
		fl_planned_table(&analysis, lfirst_oid(cell))->requested = true;

	const int built = fl_analysis_run(&analysis);

	fl_analysis_end(&analysis);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(memory);
	if (built == 0 && is_for_all)
		ereport(NOTICE,
			errmsg("flowloss found no table with a join key that you may analyze"),
			errhint("Connect as the tables' owner, run or EXPLAIN some joins, and try again in that session."));
	fl_notice_unless_preloaded();
	PG_RETURN_INT32(built);
}
