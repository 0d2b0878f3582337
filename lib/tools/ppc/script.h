/* The SQL that ppc --sql writes. */
#ifndef FL_PPC_SCRIPT_H
#define FL_PPC_SCRIPT_H

#include "filter/db/explain.h"
#include "tools/ppc/case.h"

/* Adds a read-only transaction that runs the query under the first contender's estimate, with the
 * settings of PPC and then `settings`, which end with a NULL name. */
void fl_ppc_add_script(struct fl_buffer *script, const struct fl_ppc_case *trial, const char *id,
		       const struct fl_db_setting *settings);

/* Adds a read-only transaction that leaves `sql` to the planner's own estimates, with `settings`
 * alone. Adds nothing and fails unless `sql` is one harmless SELECT. */
bool fl_ppc_add_plain_script(struct fl_buffer *script, const char *sql, const char *id,
			     const struct fl_db_setting *settings, struct fl_error *error);

#endif
