/* What the server does when it loads the library. See flowloss-extension(7). */
#include "extension/compat.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "extension/blocks/blocks.h"
#include "extension/hooks/block.h"
#include "extension/inject/inject.h"

PG_MODULE_MAGIC;

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the server calls it by this name */
PGDLLEXPORT void _PG_init(void);

static bool enable;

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

void _PG_init(void)
{
	DefineCustomBoolVariable("flowloss.enable", "Estimates rows from synopses.", NULL, &enable,
				 is_enabled_by_default(), PGC_USERSET, 0, NULL, NULL, NULL);
	fl_hooks_init();
	fl_inject_init();
	fl_blocks_init();
	MarkGUCPrefixReserved("flowloss");
}
