/* Everything that differs between PostgreSQL 15, 16, 17 and 18. No other file tests the version. */
#ifndef FL_EXTENSION_COMPAT_H
#define FL_EXTENSION_COMPAT_H

#include "postgres.h"

#include "executor/executor.h"
#include "nodes/pathnodes.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planmain.h"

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

/* If the outer join `join` is one of `relids`, what must be joined before it. Before 16, a clause
 * that waits for an outer join lists those tables itself. */
static inline Relids fl_outer_join_inputs(const SpecialJoinInfo *join pg_attribute_unused(),
					  Relids relids pg_attribute_unused())
{
#if PG_VERSION_NUM >= 160000
	if (join->ojrelid != 0 && bms_is_member((int)join->ojrelid, relids))
		return bms_add_members(bms_union(join->min_lefthand, join->min_righthand),
				       join->commute_below_l);
#endif
	return NULL;
}

/* From 16, a clause has a clone for each other order in which its outer joins may be done. */
static inline bool fl_is_clone(const RestrictInfo *clause pg_attribute_unused())
{
#if PG_VERSION_NUM >= 160000
	return clause->is_clone;
#else
	return false;
#endif
}

/* Raises the error that the executor would, if the user may not read what `plan` reads. */
static inline void fl_check_privileges(const PlannedStmt *plan)
{
#if PG_VERSION_NUM >= 160000
	ExecCheckPermissions(plan->rtable, plan->permInfos, true);
#else
	ExecCheckRTPerms(plan->rtable, true);
#endif
}

/* Whether the planner skips set_join_pathlist_hook for a join with a condition on no table. */
#define FL_GATES_SKIP_JOIN_HOOK (PG_VERSION_NUM < 170000)

/* The relid of the outer join that `join` describes. It is 0 for other joins, and before 16. */
static inline int fl_outer_join_relid(const SpecialJoinInfo *join pg_attribute_unused())
{
#if PG_VERSION_NUM >= 160000
	return (int)join->ojrelid;
#else
	return 0;
#endif
}

/* Whether a merge join can compute a join of this type. */
static inline bool fl_can_merge(JoinType type pg_attribute_unused())
{
#if PG_VERSION_NUM >= 180000
	return type != JOIN_RIGHT_SEMI;
#else
	return true;
#endif
}

/* Whether a nested loop can hand its inner side these parameters. Before 18, it cannot compute a
 * placeholder from its own outer side and that of another loop. */
static inline bool fl_can_pass_parameters(PlannerInfo *root pg_attribute_unused(),
					  Relids outer pg_attribute_unused(),
					  Relids parameters pg_attribute_unused())
{
#if PG_VERSION_NUM >= 180000
	return true;
#else
	return !have_dangerous_phv(root, outer, parameters);
#endif
}

/* Whether the parameterised path with `parameters` checks all of a join's `clauses` itself. */
static inline bool fl_parameters_cover(const ParamPathInfo *parameters, const List *clauses)
{
#if PG_VERSION_NUM >= 160000
	for (int i = 0; i < list_length(clauses); i++) {
		RestrictInfo *clause = list_nth(clauses, i);

		if (!bms_is_member(clause->rinfo_serial, parameters->ppi_serials) &&
		    !is_redundant_derived_clause(clause, parameters->ppi_clauses))
			return false;
	}
	return true;
#else
	return list_length(parameters->ppi_clauses) >= list_length(clauses);
#endif
}

/* Turns the removal of self-joins, which is new in 18, on or off. Returns how it was. */
static inline bool fl_set_self_join_removal(bool on pg_attribute_unused())
{
#if PG_VERSION_NUM >= 180000
	const bool before = enable_self_join_elimination;

	enable_self_join_elimination = on;
	return before;
#else
	return false;
#endif
}

/* The last argument of create_mergejoin_path(), and the last but one of initial_cost_mergejoin().
 * From 18, a merge join may sort its outer side incrementally. */
#if PG_VERSION_NUM >= 180000
#define FL_PRESORTED_KEYS_ARGUMENT(count) , (count)
#else
#define FL_PRESORTED_KEYS_ARGUMENT(count)
#endif

/* The argument that a cost function takes before its input's costs, from 18. */
#if PG_VERSION_NUM >= 180000
#define FL_DISABLED_NODES_ARGUMENT(input) (input)->disabled_nodes,
#else
#define FL_DISABLED_NODES_ARGUMENT(input)
#endif

#endif
