/* Everything that differs between PostgreSQL 15, 16, 17 and 18. No other file tests the version. */
#ifndef FL_EXTENSION_COMPAT_H
#define FL_EXTENSION_COMPAT_H

#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_database.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "executor/executor.h"
#include "nodes/pathnodes.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planmain.h"
#include "parser/analyze.h"
#include "utils/acl.h"
#include "utils/rel.h"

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

/* The file that holds a table's rows. TRUNCATE and rewrites change it. */
static inline Oid fl_table_file(const RelationData *table)
{
#if PG_VERSION_NUM >= 160000
	return table->rd_locator.relNumber;
#else
	return table->rd_node.relNode;
#endif
}

/* One of this backend's counts for a table that it has not yet reported. */
#if PG_VERSION_NUM >= 160000
#define FL_PENDING_COUNT(status, name) ((status)->counts.name)
#else
#define FL_PENDING_COUNT(status, name) ((status)->t_counts.t_##name)
#endif

/* The role whose privileges the executor will check for a table, if not the current user's. */
static inline Oid fl_checked_role(const RelOptInfo *rel, const RangeTblEntry *entry)
{
#if PG_VERSION_NUM >= 160000
	(void)entry;
	return rel->userid;
#else
	(void)rel;
	return entry->checkAsUser;
#endif
}

static inline bool fl_may_use_schema(Oid schema, Oid role)
{
#if PG_VERSION_NUM >= 160000
	return object_aclcheck(NamespaceRelationId, schema, role, ACL_USAGE) == ACLCHECK_OK;
#else
	return pg_namespace_aclcheck(schema, role, ACL_USAGE) == ACLCHECK_OK;
#endif
}

/* Whether the current user may ANALYZE a table. */
static inline bool fl_may_analyze(Oid table)
{
#if PG_VERSION_NUM >= 170000
	return pg_class_aclcheck(table, GetUserId(), ACL_MAINTAIN) == ACLCHECK_OK ||
	       object_ownercheck(DatabaseRelationId, MyDatabaseId, GetUserId());
#elif PG_VERSION_NUM >= 160000
	return object_ownercheck(RelationRelationId, table, GetUserId()) ||
	       object_ownercheck(DatabaseRelationId, MyDatabaseId, GetUserId());
#else
	return pg_class_ownercheck(table, GetUserId()) ||
	       pg_database_ownercheck(MyDatabaseId, GetUserId());
#endif
}

/* Whether a column's values are in the table: from 18, a generated column may be virtual. */
static inline bool fl_column_is_stored(const FormData_pg_attribute *column)
{
	return !column->attisdropped && column->attgenerated != 'v';
}

static inline bool fl_may_start_subtransaction(void)
{
	return PG_VERSION_NUM >= 170000 || !IsInParallelMode();
}

static inline JumbleState *fl_compute_query_id(Query *query, const char *text pg_attribute_unused())
{
#if PG_VERSION_NUM >= 160000
	return JumbleQuery(query);
#else
	return JumbleQuery(query, text);
#endif
}

#endif
