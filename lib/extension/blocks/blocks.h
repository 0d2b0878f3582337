/* Describes a statement's query blocks for plangraph --server: their tables, their predicates as
 * SQL, and the sub-plans that the planner built. It needs only the library, not CREATE EXTENSION:
 *
 *	SET flowloss.describe = 1000;	-- the most sub-plans that one block may have
 *	EXPLAIN SELECT ...;
 *	SHOW flowloss.last_blocks;	-- JSON, with the field names of flowloss-record(5)
 *
 *	blocks.c	the settings and hooks
 *	original.c	the statement as it was before the planner rewrote it
 *	restore.c	puts subqueries back where the planner has put their plans
 *	deparse.c	predicates and unnamed tables as SQL
 *	predicates.c	where each predicate of a block applies
 *	describe.c	a block as JSON */
#ifndef FL_BLOCKS_BLOCKS_H
#define FL_BLOCKS_BLOCKS_H

/* Call it after fl_hooks_init(), which numbers the blocks. */
void fl_blocks_init(void);

#endif
