/* Everything that differs between PostgreSQL 15, 16, 17 and 18. No other file tests the version. */
#ifndef FL_EXTENSION_COMPAT_H
#define FL_EXTENSION_COMPAT_H

#include "postgres.h"

#include "nodes/pathnodes.h"
#include "optimizer/pathnode.h"

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 190000
#error "flowloss needs PostgreSQL 15 to 18: point PG_CONFIG at such a server's pg_config"
#endif

/* The relids of the join of all of a query block's tables. From 16, outer joins have relids too. */
static inline Relids fl_all_relids(const PlannerInfo *root)
{
#if PG_VERSION_NUM >= 160000
	return root->all_query_rels;
#else
	return root->all_baserels;
#endif
}

/* Finds or makes the inner join that `join` describes, without paths. */
static inline RelOptInfo *fl_build_inner_join(PlannerInfo *root, RelOptInfo *left,
					      RelOptInfo *right, SpecialJoinInfo *join,
					      List **clauses)
{
	Relids relids = bms_union(left->relids, right->relids);

#if PG_VERSION_NUM >= 160000
	return build_join_rel(root, relids, left, right, join, NIL, clauses);
#else
	return build_join_rel(root, relids, left, right, join, clauses);
#endif
}

/* Whether the planner skips set_join_pathlist_hook for a join with a condition on no table. */
#define FL_GATES_SKIP_JOIN_HOOK (PG_VERSION_NUM < 170000)

/* The parameters of ExecutorRun_hook after the row count. */
#if PG_VERSION_NUM >= 180000
#define FL_EXECUTE_ONCE_PARAMETER
#define FL_EXECUTE_ONCE_ARGUMENT
#else
#define FL_EXECUTE_ONCE_PARAMETER , bool execute_once
#define FL_EXECUTE_ONCE_ARGUMENT , execute_once
#endif

#endif
