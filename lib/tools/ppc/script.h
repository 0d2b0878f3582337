#ifndef FL_PPC_SCRIPT_H
#define FL_PPC_SCRIPT_H

#include "filter/db/explain.h"
#include "tools/ppc/case.h"

/* Adds a read-only transaction that runs the query under the first contender's estimate, with the
 * settings of PPC and then `settings`, which end with a NULL name. */
void fl_ppc_add_script(struct fl_buffer *script, const struct fl_ppc_case *trial, const char *id,
		       const struct fl_db_setting *settings);

#endif
