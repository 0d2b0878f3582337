/* The statement as it was before planning.
 *
 * The planner rewrites each subquery in place, past what can be turned back into SQL. So we keep a
 * copy, and first number every subquery and range table entry in a field that the planner copies
 * but does not read. That number leads from whatever the planner has made of it to the original. */
#ifndef FL_BLOCKS_ORIGINAL_H
#define FL_BLOCKS_ORIGINAL_H

#include "extension/compat.h"

struct fl_original;

/* Numbers the parts of `statement`, which is about to be planned, and copies it. */
struct fl_original *fl_original_keep(Query *statement);

/* These return NULL for what the planner made up, such as the body of an inlined function. */
const Query *fl_original_query(const struct fl_original *original, const PlannerInfo *root);
const Query *fl_original_subquery(const struct fl_original *original, const Query *planned);
const RangeTblEntry *fl_original_entry(const struct fl_original *original,
				       const RangeTblEntry *planned);

/* The entry that a Var of the original refers to. */
const RangeTblEntry *fl_original_entry_of_var(const struct fl_original *original, const Var *var);

/* The expression that a Var of the original stands for once its join, subquery or CTE is merged
 * into the query around it. NULL if there is none. */
Node *fl_original_definition(const struct fl_original *original, const Var *var);

/* A copy of a subquery of the original, with the CTEs that it uses from the queries around it in
 * its own WITH. NULL if it reads the working table of a recursive CTE. */
Query *fl_original_detach(const struct fl_original *original, const Query *subquery);

#endif
