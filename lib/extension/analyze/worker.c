/* As with autovacuum, a launcher starts a worker for one database at a time. The worker builds each
 * table that is due in a transaction of its own. It sleeps as it goes, and gives up at once if
 * anyone waits for a lock that it holds. */
#include "extension/analyze/worker.h"

#include "common/pg_prng.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "postmaster/interrupt.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "extension/analyze/analyze.h"
#include "extension/analyze/history.h"
#include "extension/settings.h"
#include "extension/store/freshness.h"

enum { WORK_MS = 20, RESTART_SECONDS = 10 };

static BackgroundWorker describe_process(const char *name, const char *function)
{
	BackgroundWorker process = {
		.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
		.bgw_start_time = BgWorkerStart_RecoveryFinished,
		.bgw_restart_time = BGW_NEVER_RESTART,
		.bgw_library_name = "flowloss",
	};

	strlcpy(process.bgw_name, name, sizeof(process.bgw_name));
	strlcpy(process.bgw_type, name, sizeof(process.bgw_type));
	strlcpy(process.bgw_function_name, function, sizeof(process.bgw_function_name));
	return process;
}

void fl_worker_register(void)
{
	BackgroundWorker launcher = describe_process("flowloss launcher", "fl_launcher_main");

	launcher.bgw_restart_time = RESTART_SECONDS;
	RegisterBackgroundWorker(&launcher);
}

static void sleep_for(long milliseconds)
{
	WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, milliseconds,
		  PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
	CHECK_FOR_INTERRUPTS();
}

static void handle_signals(void)
{
	pqsignal(SIGHUP, SignalHandlerForConfigReload);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
}

static bool accepts_connections(Oid database)
{
	MemoryContext caller = CurrentMemoryContext;

	StartTransactionCommand();

	HeapTuple row = SearchSysCache1(DATABASEOID, ObjectIdGetDatum(database));
	const bool accepts = row && ((Form_pg_database)GETSTRUCT(row))->datallowconn &&
			     !database_is_invalid_form((Form_pg_database)GETSTRUCT(row));

	if (row)
		ReleaseSysCache(row);
	CommitTransactionCommand();
	MemoryContextSwitchTo(caller);
	return accepts;
}

static void visit(Oid database)
{
	BackgroundWorker worker = describe_process("flowloss worker", "fl_worker_main");
	BackgroundWorkerHandle *handle;

	worker.bgw_main_arg = ObjectIdGetDatum(database);
	worker.bgw_notify_pid = MyProcPid;
	if (!accepts_connections(database))
		fl_history_forget_database(database);
	else if (RegisterDynamicBackgroundWorker(&worker, &handle) &&
		 WaitForBackgroundWorkerShutdown(handle) == BGWH_POSTMASTER_DIED)
		proc_exit(1);
}

void fl_launcher_main(Datum unused pg_attribute_unused())
{
	MemoryContext round =
		AllocSetContextCreate(TopMemoryContext, "flowloss launcher", ALLOCSET_SMALL_SIZES);
	TimestampTz last_round = GetCurrentTimestamp();
	ListCell *cell;

	handle_signals();
	BackgroundWorkerInitializeConnection(NULL, NULL, 0);
	for (;;) {
		const long left = TimestampDifferenceMilliseconds(
			GetCurrentTimestamp(),
			TimestampTzPlusMilliseconds(last_round,
						    fl_settings.worker_naptime * 1000L));

		if (left > 0) {
			sleep_for(left);
		} else {
			MemoryContextSwitchTo(round);
			foreach(cell, fl_history_databases())
				visit(lfirst_oid(cell));
			MemoryContextSwitchTo(TopMemoryContext);
			MemoryContextReset(round);
			last_round = GetCurrentTimestamp();
		}
		if (ConfigReloadPending) {
			ConfigReloadPending = false;
			ProcessConfigFile(PGC_SIGHUP);
		}
	}
}

/* DROP DATABASE, and CREATE DATABASE from this one, lock it and then wait for us to leave. */
static bool database_is_wanted(void)
{
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, InvalidOid, DatabaseRelationId, MyDatabaseId, 0);
	if (LockAcquire(&tag, RowExclusiveLock, false, true) == LOCKACQUIRE_NOT_AVAIL)
		return true;
	LockRelease(&tag, RowExclusiveLock, false);
	return false;
}

/* Whether some process waits for the lock that we hold in `mode`. LockHasWaiters() would crash on a
 * lock that was taken by the fast path, as most of ours are. We read without locking: shared memory
 * stays mapped, and a wrong answer costs only a visit or another 20 ms. */
static bool has_waiters(const LOCKTAG *tag, LOCKMODE mode)
{
	for (uint32 i = 0; i < ProcGlobal->allProcCount; i++) {
		const volatile PGPROC *process = &ProcGlobal->allProcs[i];
		const LOCK *wanted = process->waitLock;

		if (wanted && memcmp(&wanted->tag, tag, sizeof(*tag)) == 0 &&
		    DoLockModesConflict(mode, process->waitLockMode))
			return true;
	}
	return false;
}

static bool is_in_the_way(const struct fl_analysis *analysis)
{
	ListCell *cell;
	LOCKTAG tag;

	foreach(cell, analysis->locked) {
		SET_LOCKTAG_RELATION(tag, MyDatabaseId, lfirst_oid(cell));
		if (has_waiters(&tag, AccessShareLock))
			return true;
	}
	SET_LOCKTAG_RELATION(tag, MyDatabaseId, RelationGetRelid(analysis->store.table));
	if (has_waiters(&tag, RowExclusiveLock))
		return true;
	fl_analysis_lock_tag(&tag);
	return has_waiters(&tag, ExclusiveLock) || database_is_wanted();
}

/* Leaving rolls the transaction back. The next visit finds the table still due. */
static void pause_or_yield(const struct fl_analysis *analysis)
{
	static TimestampTz resumed;

	if (!TimestampDifferenceExceeds(resumed, GetCurrentTimestamp(), WORK_MS))
		return;
	for (int left = fl_settings.worker_delay;; left -= WORK_MS) {
		if (is_in_the_way(analysis)) {
			ereport(DEBUG1, errmsg("flowloss worker yields to another session"));
			proc_exit(0);
		}
		if (left <= 0)
			break;
		sleep_for(Min(left, WORK_MS));
	}
	resumed = GetCurrentTimestamp();
}

static bool is_due(const struct fl_planned_table *table, TimestampTz visit_start)
{
	struct fl_freshness freshness = { 0 };
	struct fl_summary summary;

	if (!table->has_synopsis)
		return table->was_joined && table->keys;
	if (!fl_summary_read(&summary, table->summary, NULL))
		return true;
	if (summary.head.built >= visit_start)
		return false;
	return !fl_has_planned_keys(table, &summary) ||
	       (fl_freshness_of_table(&freshness, &summary, table->table) &&
		fl_freshness_changed(&freshness) > fl_settings.rebuild_share);
}

static bool begin(struct fl_analysis *analysis)
{
	*analysis = (struct fl_analysis){ .pause = pause_or_yield };
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	PushActiveSnapshot(GetTransactionSnapshot());
	if (!OidIsValid(fl_own_table("synopsis")))
		fl_history_forget_database(MyDatabaseId);
	if (!fl_analysis_begin(analysis, false))
		return false;
	fl_analysis_plan(analysis, false);
	return true;
}

static void commit(struct fl_analysis *analysis)
{
	fl_analysis_end(analysis);
	PopActiveSnapshot();
	CommitTransactionCommand();
}

/* They come in random order, so that one which always fails or yields holds up no other. */
static List *due_tables(const struct fl_analysis *analysis, TimestampTz visit_start)
{
	HASH_SEQ_STATUS position;
	List *tables = NIL;

	hash_seq_init(&position, analysis->tables);
	for (const struct fl_planned_table *table; (table = hash_seq_search(&position));) {
		if (!is_due(table, visit_start))
			continue;

		MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

		tables = list_insert_nth_oid(
			tables,
			(int)pg_prng_uint64_range(&pg_global_prng_state, 0, list_length(tables)),
			table->table);
		MemoryContextSwitchTo(caller);
	}
	return tables;
}

void fl_worker_main(Datum database)
{
	const TimestampTz start = GetCurrentTimestamp();
	struct fl_analysis analysis;

	handle_signals();
	BackgroundWorkerInitializeConnectionByOid(DatumGetObjectId(database), InvalidOid, 0);
	SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET,
			PGC_S_OVERRIDE);
	SetConfigOption("synchronous_commit", "local", PGC_SUSET, PGC_S_OVERRIDE);
	if (!fl_settings.worker || !begin(&analysis))
		proc_exit(0);

	List *tables = due_tables(&analysis, start);

	commit(&analysis);
	/* Planning costs the same for one table as for many, so with many due we take several. */
	for (int next = 0; next < list_length(tables) && begin(&analysis);) {
		for (int i = 0; i <= list_length(tables) / 32 && next < list_length(tables); i++) {
			struct fl_planned_table *table =
				fl_planned_table(&analysis, list_nth_oid(tables, next++));

			table->requested = is_due(table, start);
		}
		pgstat_report_activity(STATE_RUNNING, "flowloss: building synopses");
		fl_analysis_run(&analysis);
		commit(&analysis);
	}
	proc_exit(0);
}
