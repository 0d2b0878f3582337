/* Pinned nested loops, hash joins and merge joins. Each refuses what the planner's joinpath.c would
 * not build because the executor cannot run it, and nothing that it would only think too costly. */
#include "extension/inject/planning.h"

#include "executor/executor.h"
#include "executor/nodeHash.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/typcache.h"

/* Whether the join is a right or full one, whose result is decided for each inner row. */
static bool tracks_inner_rows(const struct fl_pinned_join *join)
{
	return join->type != JOIN_INNER && join->type != JOIN_LEFT && join->type != JOIN_SEMI &&
	       join->type != JOIN_ANTI;
}

/* Whether `clause` decides which rows match. The others filter the result of an outer join. */
static bool is_join_condition(const struct fl_pinned_join *join, const RestrictInfo *clause)
{
	return !IS_OUTER_JOIN(join->type) || !RINFO_IS_PUSHED_DOWN(clause, join->rel->relids);
}

static bool inner_is_wrapped_in(const struct fl_pinned_join *join, const char *name)
{
	return fl_term_is(join->term->arguments->next, name);
}

/* Whether `clause` compares something within `left` to something within `right`. */
static bool compares(const RestrictInfo *clause, Relids left, Relids right)
{
	return bms_is_subset(clause->left_relids, left) &&
	       bms_is_subset(clause->right_relids, right);
}

/* The outer values on which the result of an inner side depends. */
struct cache_keys {
	List *values;
	List *operators;
	bool compare_bytes;
};

static bool add_key(struct cache_keys *keys, Node *value, Oid equality)
{
	if (!list_member(keys->values, value)) {
		keys->values = lappend(keys->values, value);
		keys->operators = lappend_oid(keys->operators, equality);
	}
	return OidIsValid(equality);
}

static bool add_clause_keys(struct cache_keys *keys, const struct fl_pinned_join *join)
{
	Relids outer = join->outer->parent->relids;
	Relids inner = join->inner->parent->relids;
	ListCell *cell;

	foreach(cell, join->inner->param_info->ppi_clauses) {
		const RestrictInfo *clause = lfirst(cell);
		bool outer_is_left = compares(clause, outer, inner);

		if (!clause->can_join || !(outer_is_left || compares(clause, inner, outer)) ||
		    !(outer_is_left ? add_key(keys, get_leftop(clause->clause),
					      clause->left_hasheqoperator)
				    : add_key(keys, get_rightop(clause->clause),
					      clause->right_hasheqoperator)))
			return false;
		keys->compare_bytes |= !OidIsValid(clause->hashjoinoperator);
	}
	return true;
}

/* The executor empties the cache when a value changes that is not among the keys. */
static bool add_lateral_keys(struct cache_keys *keys, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->lateral_vars) {
		const TypeCacheEntry *type = lookup_type_cache(
			exprType(lfirst(cell)), TYPECACHE_HASH_PROC | TYPECACHE_EQ_OPR);

		if (!OidIsValid(type->hash_proc) || !add_key(keys, lfirst(cell), type->eq_opr))
			return false;
		keys->compare_bytes = true;
	}
	return true;
}

static Path *memoize_inner(PlannerInfo *root, const struct fl_pinned_join *join)
{
	const ParamPathInfo *parameters = join->inner->param_info;
	RelOptInfo *rel = join->inner->parent;
	struct cache_keys keys = { NIL };

	if (!parameters || (!parameters->ppi_clauses && !rel->lateral_vars))
		fl_pin_refuse(join->term, "Memoize needs a parameterised scan");
	if (!add_clause_keys(&keys, join) || !add_lateral_keys(&keys, rel))
		fl_pin_refuse(join->term, "Memoize cannot hash the parameters");
	if (contain_volatile_functions((Node *)list_make4(rel->reltarget, rel->baserestrictinfo,
							  parameters->ppi_clauses, keys.values)))
		fl_pin_refuse(join->term, "Memoize cannot cache a volatile function");
	/* A join that stops at the first match never completes an entry, unless the parameters
	 * alone make that match the only one. */
	if (join->extra->inner_unique ? !fl_parameters_cover(parameters, join->extra->restrictlist)
				      : join->type == JOIN_SEMI || join->type == JOIN_ANTI)
		fl_pin_refuse(join->term, "Memoize could not complete its entries");
	return &create_memoize_path(root, rel, join->inner, keys.values, keys.operators,
				    join->extra->inner_unique, keys.compare_bytes,
				    join->outer->rows)
			->path;
}

static Path *make_nested_loop(PlannerInfo *root, const struct fl_pinned_join *join)
{
	Path *outer = join->outer;
	Path *inner = join->inner;
	Relids parameters =
		calc_nestloop_required_outer(outer->parent->relids, PATH_REQ_OUTER(outer),
					     inner->parent->relids, PATH_REQ_OUTER(inner));
	List *order = build_join_pathkeys(root, join->rel, join->type, outer->pathkeys);
	JoinCostWorkspace workspace;

	if (tracks_inner_rows(join))
		fl_pin_refuse(join->term, "it cannot compute a right or full join");
	if (parameters &&
	    !fl_can_pass_parameters(root, outer->parent->relids, PATH_REQ_OUTER(inner)))
		fl_pin_refuse(join->term, "it cannot compute the values for its inner side");
	if (inner_is_wrapped_in(join, "Materialize"))
		inner = &create_material_path(inner->parent, inner)->path;
	else if (inner_is_wrapped_in(join, "Memoize"))
		inner = memoize_inner(root, join);
	initial_cost_nestloop(root, &workspace, join->type, outer, inner, join->extra);
	return (Path *)create_nestloop_path(root, join->rel, join->type, &workspace, join->extra,
					    outer, inner, join->extra->restrictlist, order,
					    parameters);
}

/* The planner keeps a hash key's bucket size from the first join that it costs, which in a full
 * search hashes the key's table alone. Here it would be whichever join the plan happens to hold. */
static void size_buckets(PlannerInfo *root, RestrictInfo *clause, bool inner_is_left)
{
	int relid;
	size_t space;
	int buckets;
	int batches;
	int skew_values;

	if (!bms_get_singleton_member(inner_is_left ? clause->left_relids : clause->right_relids,
				      &relid))
		return;

	const RelOptInfo *table = find_base_rel(root, relid);

	ExecChooseHashTableSize(table->rows, table->reltarget->width, true, false, 0, &space,
				&buckets, &batches, &skew_values);
	if (inner_is_left)
		estimate_hash_bucket_stats(root, get_leftop(clause->clause),
					   (double)buckets * batches, &clause->left_mcvfreq,
					   &clause->left_bucketsize);
	else
		estimate_hash_bucket_stats(root, get_rightop(clause->clause),
					   (double)buckets * batches, &clause->right_mcvfreq,
					   &clause->right_bucketsize);
}

static Path *make_hash_join(PlannerInfo *root, const struct fl_pinned_join *join)
{
	Relids outer = join->outer->parent->relids;
	Relids inner = join->inner->parent->relids;
	List *clauses = NIL;
	JoinCostWorkspace workspace;
	ListCell *cell;

	foreach(cell, join->extra->restrictlist) {
		RestrictInfo *clause = lfirst(cell);

		if (!is_join_condition(join, clause) || !clause->can_join ||
		    !OidIsValid(clause->hashjoinoperator))
			continue;
		clause->outer_is_left = compares(clause, outer, inner);
		if (!clause->outer_is_left &&
		    (!compares(clause, inner, outer) ||
		     !OidIsValid(get_commutator(castNode(OpExpr, clause->clause)->opno))))
			continue;
		size_buckets(root, clause, !clause->outer_is_left);
		clauses = lappend(clauses, clause);
	}
	if (clauses == NIL)
		fl_pin_refuse(join->term, "no hashable equality joins its inputs");
	initial_cost_hashjoin(root, &workspace, join->type, clauses, join->outer, join->inner,
			      join->extra, false);
	return (Path *)create_hashjoin_path(
		root, join->rel, join->type, &workspace, join->extra, join->outer, join->inner,
		false, join->extra->restrictlist,
		calc_non_nestloop_required_outer(join->outer, join->inner), clauses);
}

static PathKey *find_sort_key(const PlannerInfo *root, List *keys, const struct fl_spec_term *term)
{
	ListCell *cell;

	foreach(cell, keys)
		if (fl_sort_key_number(root, lfirst(cell)) == fl_term_number(term))
			return lfirst(cell);
	fl_pin_refuse(term, "the merge join has no such sort key");
}

/* The order in which the outer side is merged: as pinned, else its own, else any that serves. */
static List *merge_order(PlannerInfo *root, const struct fl_pinned_join *join)
{
	const struct fl_spec_term *sort = fl_term_option(join->term, "sort");
	List *clauses = join->extra->mergeclause_list;
	List *order = NIL;
	int served = list_length(
		find_mergeclauses_for_outer_pathkeys(root, join->outer->pathkeys, clauses));

	if (!sort && (tracks_inner_rows(join) ? served == list_length(clauses) : served > 0))
		return join->outer->pathkeys;

	List *keys = select_outer_pathkeys_for_merge(root, clauses, join->rel);

	if (!sort)
		return keys;
	for (const struct fl_spec_term *key = sort->arguments; key; key = key->next)
		order = list_append_unique_ptr(order, find_sort_key(root, keys, key));
	return order;
}

/* Costing a merge join also decides whether its inner side is materialised. It always is when it
 * cannot rewind, and with enable_material off only then. */
static void cost_merge_as_pinned(PlannerInfo *root, const struct fl_pinned_join *join,
				 MergePath *path, JoinCostWorkspace *workspace)
{
	bool materialize = inner_is_wrapped_in(join, "Materialize");
	bool user_setting = enable_material;
	MergePath costed = *path;
	Path cannot_rewind = *join->inner;

	if (path->materialize_inner == materialize)
		return;
	if (materialize) {
		cannot_rewind.pathtype = T_SeqScan;
		costed.jpath.innerjoinpath = &cannot_rewind;
		costed.innersortkeys = NIL;
	}
	PG_TRY();
	{
		enable_material = false;
		final_cost_mergejoin(root, &costed, workspace, join->extra);
	}
	PG_FINALLY();
	{
		enable_material = user_setting;
	}
	PG_END_TRY();
	path->jpath.path = costed.jpath.path;
	path->materialize_inner = costed.materialize_inner;
}

/* A right or full merge join can check no other condition than those it merges on, or a constant.
 */
static void require_merging_all(const struct fl_pinned_join *join, List *merged)
{
	ListCell *cell;

	foreach(cell, join->extra->restrictlist) {
		RestrictInfo *clause = lfirst(cell);

		if (is_join_condition(join, clause) && !IsA(clause->clause, Const) &&
		    !list_member_ptr(merged, clause))
			fl_pin_refuse(join->term,
				      "a right or full join must merge on all its conditions");
	}
}

static Path *make_merge_join(PlannerInfo *root, const struct fl_pinned_join *join)
{
	List *order = merge_order(root, join);
	List *clauses =
		find_mergeclauses_for_outer_pathkeys(root, order, join->extra->mergeclause_list);
	int clause_count = fl_term_option_number(join->term, "clauses", list_length(clauses));
	JoinCostWorkspace workspace;

	if (!fl_can_merge(join->type))
		fl_pin_refuse(join->term, "it cannot compute a right semi join");
	if ((clauses == NIL && join->type != JOIN_FULL) || clause_count > list_length(clauses))
		fl_pin_refuse(join->term, enable_mergejoin
						  ? "too few sortable equalities join its inputs"
						  : "enable_mergejoin is off");
	clauses = list_truncate(clauses, clause_count);
	if (tracks_inner_rows(join))
		require_merging_all(join, clauses);

	int presorted = 0;
	List *inner_order = make_inner_pathkeys_for_merge(root, clauses, order);
	List *outer_sort =
		pathkeys_count_contained_in(order, join->outer->pathkeys, &presorted) ? NIL : order;
	List *inner_sort =
		pathkeys_contained_in(inner_order, join->inner->pathkeys) ? NIL : inner_order;

	if (outer_sort == NIL)
		presorted = 0;
	initial_cost_mergejoin(root, &workspace, join->type, clauses, join->outer, join->inner,
			       outer_sort, inner_sort FL_PRESORTED_KEYS_ARGUMENT(presorted),
			       join->extra);

	MergePath *path = create_mergejoin_path(
		root, join->rel, join->type, &workspace, join->extra, join->outer, join->inner,
		join->extra->restrictlist, build_join_pathkeys(root, join->rel, join->type, order),
		calc_non_nestloop_required_outer(join->outer, join->inner), clauses, outer_sort,
		inner_sort FL_PRESORTED_KEYS_ARGUMENT(presorted));

	cost_merge_as_pinned(root, join, path, &workspace);
	return (Path *)path;
}

Path *fl_pin_join_method(PlannerInfo *root, const struct fl_pinned_join *join)
{
	if (fl_term_is(join->term, "NestLoop"))
		return make_nested_loop(root, join);
	if (fl_term_is(join->term, "HashJoin"))
		return make_hash_join(root, join);
	Assert(fl_term_is(join->term, "MergeJoin"));
	return make_merge_join(root, join);
}
