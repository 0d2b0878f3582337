/* Pinned joins.
 *
 * The planner joins the two relations as usual, which yields the clauses and the facts about
 * uniqueness. The pinned path is made beside its own and never offered to add_path(), so no cost
 * is too high for it. */
#include "extension/inject/planning.h"

#include "executor/executor.h"
#include "executor/nodeHash.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/selfuncs.h"

struct fl_pinned_join {
	const struct fl_spec_term *term;
	Path *outer;
	Path *inner;
	RelOptInfo *rel;
	JoinPathExtraData *extra;
	Path *result;
};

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

/* Caches the inner side by the outer values that its parameter clauses compare. */
static Path *memoize_inner(PlannerInfo *root, const struct fl_pinned_join *join)
{
	const ParamPathInfo *parameters = join->inner->param_info;
	Relids outer = join->outer->parent->relids;
	Relids inner = join->inner->parent->relids;
	List *keys = NIL;
	List *operators = NIL;
	bool compare_bytes = false;
	ListCell *cell;

	if (!parameters || !parameters->ppi_clauses)
		fl_pin_refuse(join->term, "Memoize needs a parameterised scan");
	foreach(cell, parameters->ppi_clauses) {
		const RestrictInfo *clause = lfirst(cell);
		bool outer_is_left = compares(clause, outer, inner);
		Oid equality =
			outer_is_left ? clause->left_hasheqoperator : clause->right_hasheqoperator;

		if (!OidIsValid(equality) || !(outer_is_left || compares(clause, inner, outer)))
			fl_pin_refuse(join->term, "Memoize cannot hash the parameters");
		keys = lappend(keys, outer_is_left ? get_leftop(clause->clause)
						   : get_rightop(clause->clause));
		operators = lappend_oid(operators, equality);
		compare_bytes |= !OidIsValid(clause->hashjoinoperator);
	}
	/* A join that stops at the first match never completes an entry, unless the parameters
	 * alone make that match the only one. */
	if (join->extra->inner_unique &&
	    list_length(parameters->ppi_clauses) < list_length(join->extra->restrictlist))
		fl_pin_refuse(join->term, "Memoize could not complete its entries");
	return &create_memoize_path(root, join->inner->parent, join->inner, keys, operators,
				    join->extra->inner_unique, compare_bytes, join->outer->rows)
			->path;
}

static Path *make_nested_loop(PlannerInfo *root, const struct fl_pinned_join *join)
{
	Path *outer = join->outer;
	Path *inner = join->inner;
	Relids parameters =
		calc_nestloop_required_outer(outer->parent->relids, PATH_REQ_OUTER(outer),
					     inner->parent->relids, PATH_REQ_OUTER(inner));
	List *order = build_join_pathkeys(root, join->rel, JOIN_INNER, outer->pathkeys);
	JoinCostWorkspace workspace;

	if (inner_is_wrapped_in(join, "Materialize"))
		inner = &create_material_path(inner->parent, inner)->path;
	else if (inner_is_wrapped_in(join, "Memoize"))
		inner = memoize_inner(root, join);
	initial_cost_nestloop(root, &workspace, JOIN_INNER, outer, inner, join->extra);
	return (Path *)create_nestloop_path(root, join->rel, JOIN_INNER, &workspace, join->extra,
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

		if (!clause->can_join || !OidIsValid(clause->hashjoinoperator))
			continue;
		clause->outer_is_left = compares(clause, outer, inner);
		if (!clause->outer_is_left && !compares(clause, inner, outer))
			continue;
		size_buckets(root, clause, !clause->outer_is_left);
		clauses = lappend(clauses, clause);
	}
	if (clauses == NIL)
		fl_pin_refuse(join->term, "no hashable equality joins its inputs");
	initial_cost_hashjoin(root, &workspace, JOIN_INNER, clauses, join->outer, join->inner,
			      join->extra, false);
	return (Path *)create_hashjoin_path(
		root, join->rel, JOIN_INNER, &workspace, join->extra, join->outer, join->inner,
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

	if (!sort && find_mergeclauses_for_outer_pathkeys(root, join->outer->pathkeys, clauses))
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

static Path *make_merge_join(PlannerInfo *root, const struct fl_pinned_join *join)
{
	List *order = merge_order(root, join);
	List *clauses =
		find_mergeclauses_for_outer_pathkeys(root, order, join->extra->mergeclause_list);
	int clause_count = fl_term_option_number(join->term, "clauses", list_length(clauses));
	JoinCostWorkspace workspace;

	if (clauses == NIL || clause_count > list_length(clauses))
		fl_pin_refuse(join->term, enable_mergejoin
						  ? "too few sortable equalities join its inputs"
						  : "enable_mergejoin is off");
	clauses = list_truncate(clauses, clause_count);

	List *inner_order = make_inner_pathkeys_for_merge(root, clauses, order);
	List *outer_sort = pathkeys_contained_in(order, join->outer->pathkeys) ? NIL : order;
	List *inner_sort =
		pathkeys_contained_in(inner_order, join->inner->pathkeys) ? NIL : inner_order;

	initial_cost_mergejoin(root, &workspace, JOIN_INNER, clauses, join->outer, join->inner,
			       outer_sort, inner_sort, join->extra);

	MergePath *path = create_mergejoin_path(
		root, join->rel, JOIN_INNER, &workspace, join->extra, join->outer, join->inner,
		join->extra->restrictlist, build_join_pathkeys(root, join->rel, JOIN_INNER, order),
		calc_non_nestloop_required_outer(join->outer, join->inner), clauses, outer_sort,
		inner_sort);

	cost_merge_as_pinned(root, join, path, &workspace);
	return (Path *)path;
}

void fl_pin_join_visit(struct fl_planning *planning, RelOptInfo *join,
		       const struct fl_join_pair *pair, JoinPathExtraData *extra)
{
	const RelOptInfo *outer = pair->outer;
	struct fl_pinned_join *pinned = planning->pin.join;

	if (outer != pinned->outer->parent)
		return;
	fl_block_resize(planning->block, join, pair);
	/* The size of a parameterised join is kept from its first path: let that be ours. */
	join->ppilist = NIL;
	pinned->rel = join;
	pinned->extra = extra;
	if (fl_term_is(pinned->term, "NestLoop"))
		pinned->result = make_nested_loop(planning->root, pinned);
	else if (fl_term_is(pinned->term, "HashJoin"))
		pinned->result = make_hash_join(planning->root, pinned);
	else
		pinned->result = make_merge_join(planning->root, pinned);
}

static void check_inputs(const struct fl_spec_term *term, const Path *outer, const Path *inner)
{
	if (bms_overlap(outer->parent->relids, inner->parent->relids))
		fl_pin_refuse(term, "a table is scanned twice");
	if (bms_overlap(PATH_REQ_OUTER(outer), inner->parent->relids) ||
	    (bms_overlap(PATH_REQ_OUTER(inner), outer->parent->relids) &&
	     !fl_term_is(term, "NestLoop")))
		fl_pin_refuse(term, "only the inner side of a NestLoop can use the other's values");
}

/* Whether a full search would name `first` before `second`, which orients their clauses. */
static bool comes_first(const RelOptInfo *first, const RelOptInfo *second)
{
	int first_size = bms_num_members(first->relids);
	int second_size = bms_num_members(second->relids);

	if (first_size == second_size)
		return bms_next_member(first->relids, -1) < bms_next_member(second->relids, -1);
	return second_size == 1 || (first_size > 1 && first_size < second_size);
}

Path *fl_pin_join(struct fl_planning *planning, const struct fl_spec_term *term, Path *outer,
		  Path *inner)
{
	struct fl_pinned_join join = { .term = term, .outer = outer, .inner = inner };
	const bool has_gates = planning->root->hasPseudoConstantQuals;

	check_inputs(term, outer, inner);
	planning->pin.join = &join;
	/* The join hook is not called for a join with a condition such as current_date >
	 * '2020-01-01', which a custom path could lose. Ours are the planner's own kinds, and keep
	 * it. */
	planning->root->hasPseudoConstantQuals = false;
	if (comes_first(outer->parent, inner->parent))
		make_join_rel(planning->root, outer->parent, inner->parent);
	else
		make_join_rel(planning->root, inner->parent, outer->parent);
	planning->root->hasPseudoConstantQuals = has_gates;
	planning->pin.join = NULL;
	if (!join.result)
		fl_pin_refuse(term, "the planner has proved its result empty");
	set_cheapest(join.rel);
	return join.result;
}
