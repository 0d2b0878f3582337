/* The SQL that ppc --sql writes: for each statement, a read-only transaction that runs it. */
#ifndef FL_PPC_SCRIPT_H
#define FL_PPC_SCRIPT_H

#include "filter/db/explain.h"
#include "filter/record/filter.h"

/* Gathers the records of a statement's query blocks, which come one after another. Start it zeroed
 * but for `settings`. */
struct fl_ppc_script {
	const struct fl_db_setting *settings; /* the user's; a NULL name ends them */

	/* The statement in hand. */
	struct fl_buffer id;
	struct fl_buffer sql;  /* empty if there is none */
	struct fl_buffer rows; /* a value for flowloss.rows */
	double last_block;
};

/* Takes the task's record, with `rows` as the value of flowloss.rows for its block, or NULL if it
 * has none. Adds the statements that are complete to the task's output. A statement with no rows at
 * all is left to the planner's own estimates. Fails only for lack of memory. */
bool fl_ppc_script_add(struct fl_ppc_script *script, struct fl_task *task, const char *rows,
		       struct fl_error *error);

/* Adds the statement in hand, if any, to `output`, and frees what `script` holds. */
void fl_ppc_script_finish(struct fl_ppc_script *script, struct fl_buffer *output);

#endif
