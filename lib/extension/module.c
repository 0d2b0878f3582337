/* What the server does when it loads the library. See flowloss-extension(7). */
#include "extension/compat.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "extension/analyze/history.h"
#include "extension/analyze/worker.h"
#include "extension/blocks/blocks.h"
#include "extension/hooks/block.h"
#include "extension/inject/inject.h"
#include "extension/settings.h"
#include "extension/store/cache.h"
#include "extension/store/exceptions.h"

PG_MODULE_MAGIC;

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the server calls it by this name */
PGDLLEXPORT void _PG_init(void);

void _PG_init(void)
{
	fl_settings_init();
	fl_cache_init();
	fl_exceptions_init();
	fl_hooks_init();
	fl_inject_init();
	fl_blocks_init();
	MarkGUCPrefixReserved("flowloss");
	if (process_shared_preload_libraries_in_progress) {
		fl_history_share();
		fl_worker_register();
	}
}
