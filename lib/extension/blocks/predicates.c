/* Where each predicate of a block applies.
 *
 * The planner keeps a predicate in one of three places: with a table if it is a filter, with each
 * of several tables if it needs them joined, or in a class of equal expressions, from which it
 * makes whichever equality a join needs. */
#include "extension/blocks/description.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

struct placement {
	struct fl_description *block;
	List *predicates;
};

/* The tables that must be joined before `relids` are there. Among those may be outer joins. */
static Relids tables_needed(const struct fl_description *block, Relids relids)
{
	List *joins = block->root->join_info_list;
	Relids needed = bms_copy(relids);

	for (int i = list_length(joins); i-- > 0;)
		needed = bms_add_members(needed, fl_outer_join_inputs(list_nth(joins, i), needed));
	return bms_int_members(needed, block->tables);
}

Relids fl_predicate_absent_tables(const struct fl_description *block,
				  const struct fl_placed_predicate *predicate)
{
	Relids absent = NULL;
	ListCell *cell;

	foreach(cell, block->root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);

		if (join->jointype == JOIN_ANTI && predicate->on != foreach_current_index(cell) &&
		    !bms_is_subset(predicate->tables, join->syn_righthand))
			absent = bms_add_members(absent, join->syn_righthand);
	}
	return absent;
}

static void add(struct placement *work, Node *clause, struct fl_placed_predicate predicate)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	/* The planner leaves TRUE in place of a condition that it has found redundant. */
	if (IsA(clause, Const) && !((Const *)clause)->constisnull &&
	    DatumGetBool(((Const *)clause)->constvalue))
		return;
	predicate.sql = fl_deparse_expression(work->block, clause,
					      fl_predicate_absent_tables(work->block, &predicate));
	foreach(cell, work->predicates) {
		const struct fl_placed_predicate *other = lfirst(cell);

		if (other->on == predicate.on && bms_equal(other->tables, predicate.tables) &&
		    strcmp(other->sql, predicate.sql) == 0)
			return;
	}

	struct fl_placed_predicate *copy = palloc(sizeof(*copy));

	*copy = predicate;
	work->predicates = lappend(work->predicates, copy);
}

static void add_where(struct placement *work, Node *clause, Relids tables, bool implied)
{
	add(work, clause,
	    (struct fl_placed_predicate){ .tables = tables, .on = -1, .implied = implied });
}

static void add_join_clause(struct placement *work, const RestrictInfo *clause)
{
	struct fl_description *block = work->block;
	Relids tables = bms_intersect(clause->required_relids, block->tables);
	ListCell *cell;

	/* The clones of an ON condition do matter: the planner may drop it as redundant in one
	 * order of the joins, and keep it in the others. */
	if (clause->is_pushed_down && fl_is_clone(clause))
		return;
	if (clause->is_pushed_down) {
		add_where(work, (Node *)clause->clause,
			  tables_needed(block, clause->required_relids), false);
		return;
	}
	foreach(cell, block->root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);
		Relids inputs = bms_union(join->min_lefthand, join->min_righthand);

		if (bms_equal(bms_int_members(inputs, block->tables), tables)) {
			add(work, (Node *)clause->clause,
			    (struct fl_placed_predicate){ .tables = tables,
							  .on = foreach_current_index(cell) });
			return;
		}
	}
	fl_description_give_up(block, "a condition belongs to no outer join of the block");
}

/* The planner moves a subquery's filters into it where it can, and then no longer lists them. */
static bool may_have_lost_filters(const struct fl_description *block, Relids tables)
{
	int relid;

	return bms_get_singleton_member(tables, &relid) && bms_is_member(relid, block->tables) &&
	       block->root->simple_rte_array[relid]->rtekind == RTE_SUBQUERY;
}

/* Finds such filters again in the FROM clause. A condition on one table is a filter unless an outer
 * join must see the table's rows first. Returns the tables that none at or below `node` must see.
 */
static Relids add_lost_filters(struct placement *work, Node *node)
{
	Relids filtered_here = NULL, filtered_above = NULL;
	List *conditions;
	ListCell *cell;

	check_stack_depth();
	if (IsA(node, RangeTblRef))
		return bms_make_singleton(((RangeTblRef *)node)->rtindex);
	if (IsA(node, FromExpr)) {
		foreach(cell, ((FromExpr *)node)->fromlist)
			filtered_here =
				bms_join(filtered_here, add_lost_filters(work, lfirst(cell)));
		filtered_above = filtered_here;
		conditions = (List *)((FromExpr *)node)->quals;
	} else {
		const JoinExpr *join = castNode(JoinExpr, node);
		Relids left = add_lost_filters(work, join->larg);
		Relids right = add_lost_filters(work, join->rarg);

		if (!IS_OUTER_JOIN(join->jointype)) {
			filtered_here = filtered_above = bms_union(left, right);
		} else if (join->jointype != JOIN_FULL) {
			filtered_here = right;
			filtered_above = left;
		}
		conditions = (List *)join->quals;
	}
	foreach(cell, conditions) {
		Relids tables = pull_varnos(work->block->root, lfirst(cell));

		if (may_have_lost_filters(work->block, tables) &&
		    bms_is_subset(tables, filtered_here))
			add_where(work, lfirst(cell), tables, false);
	}
	return filtered_above;
}

static bool is_written(const EquivalenceClass *class, const EquivalenceMember *one,
		       const EquivalenceMember *other)
{
	ListCell *cell;

	foreach(cell, class->ec_sources) {
		const RestrictInfo *source = lfirst(cell);

		if ((source->left_em == one && source->right_em == other) ||
		    (source->left_em == other && source->right_em == one))
			return true;
	}
	return false;
}

static bool is_column(const EquivalenceMember *member)
{
	return IsA(strip_implicit_coercions((Node *)member->em_expr), Var);
}

/* Where each member is filtered to equal a constant, no join needs an equality between two. One
 * between columns is stated all the same, as plangraph does without a server. */
static bool is_worth_stating(const EquivalenceClass *class, const EquivalenceMember *one,
			     const EquivalenceMember *other)
{
	return !one->em_is_child && !other->em_is_child && !is_written(class, one, other) &&
	       (!class->ec_has_const || one->em_is_const || other->em_is_const ||
		(is_column(one) && is_column(other)));
}

/* NULL if no operator compares the two types. */
static Node *make_equality(const EquivalenceClass *class, const EquivalenceMember *left,
			   const EquivalenceMember *right)
{
	ListCell *cell;

	foreach(cell, class->ec_opfamilies) {
		Oid equals = get_opfamily_member(lfirst_oid(cell), left->em_datatype,
						 right->em_datatype, BTEqualStrategyNumber);

		if (OidIsValid(equals))
			return (Node *)make_opclause(equals, BOOLOID, false, left->em_expr,
						     right->em_expr, InvalidOid,
						     class->ec_collation);
	}
	return NULL;
}

/* A class may still mention a table whose join the planner has removed as useless. */
static bool is_in_block(const struct fl_description *block, Relids relids)
{
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
		if (!bms_is_member(relid, block->tables) &&
		    block->root->simple_rte_array[relid]->rtekind != RTE_JOIN)
			return false;
	return true;
}

static void add_equality(struct placement *work, Node *equality, Relids relids, bool implied)
{
	Relids tables = tables_needed(work->block, relids);

	if (equality && is_in_block(work->block, relids) &&
	    (bms_num_members(tables) > 1 || may_have_lost_filters(work->block, tables)))
		add_where(work, equality, tables, implied);
}

static void add_class(struct placement *work, const EquivalenceClass *class)
{
	ListCell *first, *second;

	foreach(first, class->ec_sources) {
		const RestrictInfo *source = lfirst(first);

		add_equality(work, (Node *)source->clause, source->clause_relids, false);
	}
	if (class->ec_broken || class->ec_sources == NIL)
		return;
	foreach(first, class->ec_members) {
		for_each_from(second, class->ec_members, foreach_current_index(first) + 1)
		{
			const EquivalenceMember *left = lfirst(first), *right = lfirst(second);

			if (is_worth_stating(class, left, right))
				add_equality(work, make_equality(class, left, right),
					     bms_union(left->em_relids, right->em_relids), true);
		}
	}
}

List *fl_predicates_place(struct fl_description *block)
{
	struct placement work = { block, NIL };
	PlannerInfo *root = block->root;
	ListCell *cell;

	for (int relid = -1; (relid = bms_next_member(block->tables, relid)) >= 0;) {
		const RelOptInfo *table = root->simple_rel_array[relid];

		foreach(cell, table->baserestrictinfo)
			add_where(&work, (Node *)lfirst_node(RestrictInfo, cell)->clause,
				  table->relids, false);
		foreach(cell, table->joininfo)
			add_join_clause(&work, lfirst(cell));
	}
	add_lost_filters(&work, (Node *)root->parse->jointree);
	foreach(cell, root->eq_classes)
		add_class(&work, lfirst(cell));
	return work.predicates;
}
