/* How tables and joins get other rows than the planner gave them.
 *
 * The planner plans each query block (the top SELECT, a CTE, a subquery that it could not
 * flatten) under a PlannerInfo of its own. For each we keep a struct fl_block, which takes rows
 * from two sources: those that the user injected, and failing that the estimator's.
 *
 *	hooks.c		the planner's hooks, and the state of the statement being planned
 *	block.c		a block's aliases, and the choice between the two sources
 *	tables.c	gives tables, partitions and parameterised scans their rows
 *	joins.c		gives joins their rows
 *	prepared.c	keeps the choice between custom and generic plans fair
 *
 * Everything lives in the planner's memory context. Failures are raised with ereport(). */
#ifndef FL_HOOKS_BLOCK_H
#define FL_HOOKS_BLOCK_H

#include "extension/compat.h"

#include "access/amapi.h"

/* One entry of the range table. */
struct fl_block_table {
	bool resized;	       /* its rows differ from the planner's own */
	bool injected;	       /* and they are the user's */
	int sized_probe_count; /* how much of its ppilist follows the new rows */
	List *index_paths;     /* every IndexPath that was considered, in order, pruned or not */
	amcostestimate_function *index_costers; /* parallel to indexlist, while we stand in */
};

struct fl_block {
	PlannerInfo *root;
	int number; /* 1 for the top block; the others follow in the order they are planned */
	struct fl_planning *injection;	/* NULL if the user's settings do not reach this block */
	struct fl_estimator *estimator; /* NULL if nothing is estimated here */
	struct fl_block_table *tables;	/* by range table index; NULL if there is neither source */
	bool joins_are_sized;		/* before their paths are made, so no hook need do it */
	bool hides_gates;		/* see fl_joins_begin_search() */
};

/* Two relations that the planner joins. */
struct fl_join_pair {
	RelOptInfo *outer;
	RelOptInfo *inner;
	SpecialJoinInfo *join;
	List *clauses;
};

/* hooks.c */

void fl_hooks_init(void);

/* The block of `root` in the statement being planned. NULL before its first table has paths. */
struct fl_block *fl_block_of(const PlannerInfo *root);

/* block.c */

/* The name of each base relation of `root`, by range table index. It is the relation's alias,
 * with "_1", "_2"... added where flattening has brought equal aliases into one block. */
const char **fl_block_aliases(const PlannerInfo *root);

/* Describes an inner join of two relations, as the planner does for itself. */
SpecialJoinInfo *fl_inner_join_info(Relids left, Relids right);

/* Gives the base relation or join `rel` its rows; a join needs the `pair` that makes it. Returns
 * whether that changed them. It may be called again for the same relation. */
bool fl_block_resize(struct fl_block *block, RelOptInfo *rel, const struct fl_join_pair *pair);

/* tables.c */

/* Sizes all tables of the block. `planned` is the one relation that has paths already. */
void fl_tables_begin(struct fl_block *block, RelOptInfo *planned);

/* Sizes the remaining paths of `rel`, which has all its paths now. */
void fl_tables_finish(struct fl_block *block, RelOptInfo *rel);

/* Brings the rows of any new parameterisation of `rel` in line with its new rows. */
void fl_tables_size_probes(struct fl_block *block, RelOptInfo *rel);

/* prepared.c */

/* Notes the cost of a custom plan, or corrects that of a generic one. Both have our estimates. */
void fl_prepared_weigh(PlannedStmt *plan, const char *text, ParamListInfo parameters);

/* joins.c */

/* Called after the planner has made the paths of `pair`. If `join` has just got its rows, corrects
 * those paths. Returns true if it did so by making them again, which re-enters the hooks. */
bool fl_joins_resize(struct fl_block *block, RelOptInfo *join, const struct fl_join_pair *pair,
		     JoinType type);

/* Once the search is over, gives each probe of a nested loop its join's rows over the outer rows.
 */
void fl_joins_show_probes(const RelOptInfo *whole);

/* Whether every join of the block is an inner join that any order may compute. */
bool fl_joins_are_inner(const PlannerInfo *root);

/* Makes such an inner join without paths, and gives it its rows. That spares fl_joins_resize()
 * making the first paths twice, a tenth of the search. */
RelOptInfo *fl_joins_size_before_paths(struct fl_block *block, RelOptInfo *left, RelOptInfo *right);

/* Bracket a join search, so that the join hook is called for every join. */
void fl_joins_begin_search(struct fl_block *block);
void fl_joins_end_search(struct fl_block *block);

/* Whether the planner would have kept a join with these clauses from other extensions' hooks. */
bool fl_joins_hide_from_others(const struct fl_block *block, List *clauses);

#endif
