/* What the server does when it loads the library. See flowloss-extension(7). */
#include "extension/compat.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "extension/hooks/block.h"
#include "extension/inject/inject.h"

PG_MODULE_MAGIC;

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the server calls it by this name */
PGDLLEXPORT void _PG_init(void);

static bool enable;

void _PG_init(void)
{
	DefineCustomBoolVariable("flowloss.enable", "Estimates rows from synopses.", NULL, &enable,
				 true, PGC_USERSET, 0, NULL, NULL, NULL);
	fl_hooks_init();
	fl_inject_init();
	MarkGUCPrefixReserved("flowloss");
}
