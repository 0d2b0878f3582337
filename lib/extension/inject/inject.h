/* What the hooks ask of flowloss.rows and flowloss.plan. See flowloss-module(7). */
#ifndef FL_INJECT_INJECT_H
#define FL_INJECT_INJECT_H

#include "extension/hooks/block.h"

struct fl_injection; /* the settings, for one statement */
struct fl_planning;  /* the same, for one of its blocks */

/* Defines the settings. */
void fl_inject_init(void);

/* Bracket every call of the planner, however it ends. NULL if the settings do not reach `query`. */
struct fl_injection *fl_inject_begin(const Query *query, const char *text, int cursor_options);
void fl_inject_end(struct fl_injection *injection);

/* Matches the settings to the tables of `block`. NULL if they do not reach it. */
struct fl_planning *fl_inject_begin_block(struct fl_injection *injection, struct fl_block *block);

/* Whether the user gave the base relation or join `rel` rows, and which. */
bool fl_inject_rows(const struct fl_planning *planning, const RelOptInfo *rel, double *rows);

/* Called once the only table of a block has its paths. */
void fl_inject_single_table(struct fl_planning *planning, RelOptInfo *table);

/* Joins `inputs` by a confined search or as pinned. NULL leaves the search to the planner. */
RelOptInfo *fl_inject_search(struct fl_planning *planning, List *inputs);

/* Called after the planner has made the paths of `pair`. Returns whether `join` is being pinned,
 * in which case it has been given its rows. */
bool fl_inject_visit_join(struct fl_planning *planning, RelOptInfo *join,
			  const struct fl_join_pair *pair, JoinType type, JoinPathExtraData *extra);

/* Called once `whole`, the join of all the block's tables, has its paths. */
void fl_inject_finish_joins(struct fl_planning *planning, RelOptInfo *whole);

#endif
