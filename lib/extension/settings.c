#include "extension/settings.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_db_role_setting.h"
#include "commands/dbcommands.h"
#include "commands/extension.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"

#include "core/synopsis/synopsis.h"

struct fl_settings fl_settings;

PG_FUNCTION_INFO_V1(fl_check_preload);

/* A library cannot be unloaded. A program that loads it into a pooled session for one transaction
 * sets flowloss.load_disabled first, so that the session's later clients keep their plans. */
static bool is_enabled_by_default(void)
{
	static bool load_disabled;

	DefineCustomBoolVariable("flowloss.load_disabled",
				 "Set before LOAD, makes off the default of flowloss.enable.", NULL,
				 &load_disabled, false, PGC_USERSET,
				 GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	return !load_disabled;
}

/* Prepared statements follow the switch too. */
static void on_enable(bool enable, void *extra pg_attribute_unused())
{
	if (enable != fl_settings.enable && OidIsValid(MyDatabaseId))
		ResetPlanCache();
}

void fl_settings_init(void)
{
	DefineCustomBoolVariable("flowloss.enable", "Estimates rows from synopses.", NULL,
				 &fl_settings.enable, is_enabled_by_default(), PGC_USERSET, 0, NULL,
				 on_enable, NULL);
	DefineCustomRealVariable("flowloss.time_limit",
				 "The most that estimating may add to planning one statement.",
				 NULL, &fl_settings.time_limit, 100, 0, 3600 * 1000, PGC_USERSET,
				 GUC_UNIT_MS, NULL, NULL, NULL);
	DefineCustomIntVariable("flowloss.sample_rows", "The rows that a new synopsis samples.",
				NULL, &fl_settings.sample_rows, 2000, 1, FL_MAX_SAMPLED,
				PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("flowloss.key_bins", "The bins of each key in a new synopsis.",
				NULL, &fl_settings.key_bins, 256, 4, FL_MAX_BINS, PGC_USERSET, 0,
				NULL, NULL, NULL);
	DefineCustomIntVariable("flowloss.cache_size",
				"The most memory that a session keeps synopses in.", NULL,
				&fl_settings.cache_size, 32 * 1024, 0, MAX_KILOBYTES, PGC_USERSET,
				GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomBoolVariable("flowloss.worker",
				 "Builds and rebuilds synopses in the background.",
				 "It needs shared_preload_libraries.", &fl_settings.worker, true,
				 PGC_SUSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("flowloss.worker_naptime",
				"The time between the worker's visits to a database.", NULL,
				&fl_settings.worker_naptime, 15, 1, INT_MAX / 1000, PGC_SIGHUP,
				GUC_UNIT_S, NULL, NULL, NULL);
	DefineCustomIntVariable("flowloss.worker_delay",
				"How long the worker sleeps after each 20 ms of work.", NULL,
				&fl_settings.worker_delay, 20, 0, 1000, PGC_SUSET, GUC_UNIT_MS,
				NULL, NULL, NULL);
	DefineCustomRealVariable(
		"flowloss.rebuild_share",
		"The share of a table that must change for the worker to rebuild it.", NULL,
		&fl_settings.rebuild_share, 0.1, 0, 100, PGC_SUSET, 0, NULL, NULL, NULL);
}

static bool names_us(const char *libraries)
{
	return libraries && strstr(libraries, "flowloss");
}

/* What ALTER DATABASE has made of session_preload_libraries, which this session does not see. */
static const char *database_libraries(void)
{
	static const char prefix[] = "session_preload_libraries=";
	Relation settings = table_open(DbRoleSettingRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(settings, InvalidOid, false, NULL, 0, NULL);
	const char *libraries = NULL;

	for (HeapTuple row; (row = systable_getnext(scan));) {
		const FormData_pg_db_role_setting *scope = (Form_pg_db_role_setting)GETSTRUCT(row);
		bool is_null;
		const Datum array = heap_getattr(row, Anum_pg_db_role_setting_setconfig,
						 RelationGetDescr(settings), &is_null);
		Datum *entries;
		int count;

		if (is_null || scope->setdatabase != MyDatabaseId || OidIsValid(scope->setrole))
			continue;
		deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT,
				  &entries, NULL, &count);
		for (int i = 0; i < count; i++)
			if (strncmp(TextDatumGetCString(entries[i]), prefix, strlen(prefix)) == 0)
				libraries = TextDatumGetCString(entries[i]) + strlen(prefix);
	}
	systable_endscan(scan);
	table_close(settings, AccessShareLock);
	return libraries;
}

void fl_notice_unless_preloaded(void)
{
	const char *libraries = database_libraries();

	if (!libraries)
		libraries = session_preload_libraries_string;
	if (names_us(shared_preload_libraries_string) || names_us(libraries))
		return;
	/* Only a superuser may see the setting, or change it. */
	if (!superuser() || !libraries || strcmp(libraries, "\"\"") == 0)
		libraries = "";
	ereport(NOTICE, errmsg("flowloss is not loaded in other sessions"),
		errhint("Run ALTER DATABASE %s SET session_preload_libraries = %s%sflowloss.",
			quote_identifier(get_database_name(MyDatabaseId)), libraries,
			*libraries ? ", " : ""));
}

/* For CREATE EXTENSION, which hides notices while its script runs. */
Datum fl_check_preload(PG_FUNCTION_ARGS)
{
	const int level = NewGUCNestLevel();

	set_config_option("client_min_messages", "notice", PGC_USERSET, PGC_S_SESSION,
			  GUC_ACTION_SAVE, true, 0, false);
	fl_notice_unless_preloaded();
	AtEOXact_GUC(true, level);
	PG_RETURN_VOID();
}
