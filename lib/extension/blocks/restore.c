/* Turns the planner's expressions back into what the parser could have made.
 *
 * The server can write a parsed expression as SQL, but not what the planner has put into it: the
 * plans of subqueries, their results, and placeholders. We put back what those were made from. */
#include "extension/blocks/description.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"

static const char CORRELATED[] = "it is correlated: it uses a column of the query around it";
static const char RECURSIVE[] = "it reads the working table of a recursive CTE";
static const char INLINED[] = "it has a subquery that comes from an inlined function";
static const char INEXPRESSIBLE[] = "the planner has rewritten a predicate past what SQL can say";

static Node *give_up(struct fl_description *block, const char *reason)
{
	fl_description_give_up(block, reason);
	return (Node *)makeBoolConst(false, true);
}

/* A new Var, since the planner's remembers how the query spelled the column. */
static Node *make_column(const struct fl_description *block, int relid, const Var *like,
			 Index level)
{
	if (bms_is_member(relid, block->absent))
		return (Node *)makeNullConst(like->vartype, like->vartypmod, like->varcollid);
	return (Node *)makeVar(relid, like->varattno, like->vartype, like->vartypmod,
			       like->varcollid, level);
}

/* Pointing the columns that a subquery takes from outside at the block's tables. */
struct binding {
	struct fl_description *block;
	Index first_free_level; /* a Var that reaches this far up is from outside */
	Index block_level;	/* how far up the block is */
};

static Node *bind_columns(Node *node, const struct binding *binding);

static Node *bind_column(const Var *var, const struct binding *binding)
{
	struct fl_description *block = binding->block;
	const RangeTblEntry *source = fl_original_entry_of_var(block->original, var);
	Node *bound = NULL;

	for (int relid = -1; source && (relid = bms_next_member(block->tables, relid)) >= 0;) {
		if (fl_original_entry(block->original, block->root->simple_rte_array[relid]) !=
		    source)
			continue;
		/* A CTE that is inlined twice. */
		if (bound)
			return give_up(block, INEXPRESSIBLE);
		bound = make_column(block, relid, var, binding->block_level);
	}
	if (bound)
		return bound;

	Node *definition = fl_original_definition(block->original, var);

	return definition ? bind_columns(definition,
					 &(struct binding){ block, 0, binding->block_level })
			  : give_up(block, CORRELATED);
}

static Node *bind_columns(Node *node, const struct binding *binding)
{
	if (!node)
		return NULL;
	if (IsA(node, Var) && ((Var *)node)->varlevelsup >= binding->first_free_level)
		return bind_column((Var *)node, binding);
	if (IsA(node, Param) && ((Param *)node)->paramkind == PARAM_EXTERN)
		return eval_const_expressions(binding->block->root, node);
	if (!IsA(node, Query))
		return expression_tree_mutator(node, bind_columns,
					       unconstify(struct binding *, binding));

	struct binding inside = { binding->block, binding->first_free_level + 1,
				  binding->block_level + 1 };

	return (Node *)query_tree_mutator((Query *)node, bind_columns, &inside, 0);
}

Node *fl_restore_sublink(struct fl_description *block, SubLinkType type, Node *test,
			 const Query *subquery)
{
	Query *detached = subquery ? fl_original_detach(block->original, subquery) : NULL;
	SubLink *link = makeNode(SubLink);

	if (!detached)
		return give_up(block, subquery ? RECURSIVE : INLINED);
	link->subLinkType = type;
	link->testexpr = test;
	link->subselect = bind_columns((Node *)detached, &(struct binding){ block, 0, 0 });
	return (Node *)link;
}

Query *fl_restore_select_from(const RangeTblEntry *entry, const char *alias, int first, int count)
{
	Query *query = makeNode(Query);
	RangeTblEntry *source = copyObjectImpl(entry);
	RangeTblRef *reference = makeNode(RangeTblRef);

	source->alias = makeAlias(alias, source->rtekind == RTE_RELATION || !source->alias
						 ? NIL
						 : source->alias->colnames);
	source->lateral = false;
	source->inFromCl = true;
	reference->rtindex = 1;
	query->commandType = CMD_SELECT;
	query->rtable = list_make1(source);
	query->jointree = makeFromExpr(list_make1(reference), NULL);
	IncrementVarSublevelsUp_rtable(query->rtable, 1, 0);
	for (int column = first; column < first + count; column++) {
		char *name = strVal(list_nth(entry->eref->colnames, column - 1));
		/* Only the text is wanted, so the type does not matter. A dropped column has no
		 * name.
		 */
		Expr *value = *name ? (Expr *)makeVar(1, (AttrNumber)column, INT4OID, -1, 0, 0)
				    : (Expr *)makeNullConst(INT4OID, -1, InvalidOid);

		query->targetList = lappend(query->targetList,
					    makeTargetEntry(value, (AttrNumber)(column - first + 1),
							    *name ? name : NULL, false));
	}
	return query;
}

static const Query *subquery_of(const struct fl_description *block, const SubPlan *plan)
{
	return fl_original_query(block->original,
				 list_nth(block->root->glob->subroots, plan->plan_id - 1));
}

static const Query *one_column_of(const Query *subquery, int column)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = unconstify(Query *, subquery);
	entry->alias = entry->eref = makeAlias("compared", NIL);
	for (int i = 1; i <= ExecCleanTargetListLength(subquery->targetList); i++)
		entry->eref->colnames =
			lappend(entry->eref->colnames, makeString(psprintf("column%d", i)));
	return fl_restore_select_from(entry, "compared", column, 1);
}

/* An InitPlan runs once and leaves its result in parameters. It may belong to an outer block that
 * has pushed a filter down into this one. Any other parameter is a column of an outer block. */
static Node *restore_parameter(struct fl_description *block, const Param *parameter)
{
	ListCell *plans, *results;

	for (const PlannerInfo *root = block->root; root; root = root->parent_root) {
		foreach(plans, root->init_plans) {
			const SubPlan *plan = lfirst(plans);

			foreach(results, plan->setParam) {
				if (lfirst_int(results) != parameter->paramid)
					continue;

				const Query *subquery = subquery_of(block, plan);
				int column = foreach_current_index(results) + 1;

				if (plan->subLinkType != ROWCOMPARE_SUBLINK || !subquery)
					return fl_restore_sublink(block, plan->subLinkType, NULL,
								  subquery);
				return fl_restore_sublink(block, EXPR_SUBLINK, NULL,
							  one_column_of(subquery, column));
			}
		}
	}
	return give_up(block, CORRELATED);
}

static Node *restore(Node *node, struct fl_description *block);

/* The test of `x IN (SELECT ...)` and its like. SQL has a place only for its left operands. NULL if
 * simplification has changed its shape. */
static Node *restore_test(Node *test, struct fl_description *block)
{
	Node *copy = copyObjectImpl(test);
	ListCell *cell;

	if (IsA(copy, RowCompareExpr)) {
		RowCompareExpr *rows = (RowCompareExpr *)copy;

		rows->largs = (List *)restore((Node *)rows->largs, block);
		return copy;
	}
	if (is_notclause(copy))
		return NULL;
	foreach(cell, IsA(copy, BoolExpr) ? ((BoolExpr *)copy)->args : list_make1(copy)) {
		OpExpr *comparison = lfirst(cell);

		if (!IsA(comparison, OpExpr) || list_length(comparison->args) != 2)
			return NULL;
		linitial(comparison->args) = restore(linitial(comparison->args), block);
	}
	return copy;
}

/* Whether `value` is NULL anyway when all its columns are. FULL JOIN ... USING makes a COALESCE. */
static bool is_null_without_rows(Node *value)
{
	ListCell *cell;

	if (!IsA(value, CoalesceExpr))
		return contain_var_clause(value) && !contain_nonstrict_functions(value);
	foreach(cell, ((CoalesceExpr *)value)->args)
		if (!is_null_without_rows(lfirst(cell)))
			return false;
	return true;
}

static Node *restore_subplan(const SubPlan *plan, struct fl_description *block)
{
	Node *test = plan->testexpr ? restore_test(plan->testexpr, block) : NULL;
	ListCell *cell;

	if (plan->testexpr && !test)
		return give_up(block, INEXPRESSIBLE);
	foreach(cell, plan->args)
		if (IsA(lfirst(cell), PlaceHolderVar) &&
		    !is_null_without_rows((Node *)lfirst_node(PlaceHolderVar, cell)->phexpr))
			return give_up(block, INEXPRESSIBLE);
	return fl_restore_sublink(block, plan->subLinkType, test, subquery_of(block, plan));
}

/* One of `relids` that has a row in every row of their join, or -1. */
static int find_preserved_table(const struct fl_description *block, Relids relids)
{
	Relids preserved = bms_intersect(relids, block->tables);
	ListCell *cell;

	foreach(cell, block->root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);

		if (!bms_overlap(join->min_lefthand, relids) ||
		    !bms_overlap(join->min_righthand, relids))
			continue;
		preserved = bms_del_members(preserved, join->syn_righthand);
		if (join->jointype == JOIN_FULL)
			preserved = bms_del_members(preserved, join->syn_lefthand);
	}
	return bms_next_member(preserved, -1);
}

/* In a LEFT JOIN (SELECT 1 AS found FROM b) AS s, a placeholder stands for s.found. It is NULL
 * wherever the join finds no row of b, so it means CASE WHEN b is there THEN 1 END. */
static Node *restore_placeholder(const PlaceHolderVar *placeholder, struct fl_description *block)
{
	Node *value = (Node *)placeholder->phexpr;
	int witness = -1;
	ListCell *cell;

	if (is_null_without_rows(value))
		return restore(value, block);
	foreach(cell, block->root->placeholder_list)
		if (lfirst_node(PlaceHolderInfo, cell)->phid == placeholder->phid)
			witness = find_preserved_table(
				block, lfirst_node(PlaceHolderInfo, cell)->ph_eval_at);
	if (witness < 0)
		return give_up(block, INEXPRESSIBLE);

	NullTest *is_there = makeNode(NullTest);
	CaseWhen *branch = makeNode(CaseWhen);
	CaseExpr *choice = makeNode(CaseExpr);

	is_there->arg = (Expr *)make_column(
		block, witness, makeVar(witness, InvalidAttrNumber, RECORDOID, -1, InvalidOid, 0),
		0);
	is_there->nulltesttype = IS_NOT_NULL;
	branch->expr = (Expr *)is_there;
	branch->result = (Expr *)restore(value, block);
	choice->casetype = exprType(value);
	choice->casecollid = exprCollation(value);
	choice->args = list_make1(branch);
	choice->defresult = (Expr *)makeNullConst(choice->casetype, -1, choice->casecollid);
	return (Node *)choice;
}

static Node *restore_relabelling(RelabelType *cast, struct fl_description *block)
{
	Node *operand = (Node *)cast->arg;
	Oid collation = exprCollation(operand);
	Node *restored = expression_tree_mutator((Node *)cast, restore, block);

	/* The parser adds this cast by itself, and without it a column is seen to be a column. */
	if (cast->relabelformat == COERCE_IMPLICIT_CAST && cast->resulttype == TEXTOID &&
	    IsA(operand, Var) && exprType(operand) == VARCHAROID)
		restored = (Node *)((RelabelType *)restored)->arg;
	if (!OidIsValid(cast->resultcollid) || cast->resultcollid == collation)
		return restored;

	/* The planner turns COLLATE into a cast, which the server would write without it. */
	CollateExpr *collate = makeNode(CollateExpr);

	collate->arg = (Expr *)restored;
	collate->collOid = cast->resultcollid;
	return (Node *)collate;
}

static Node *restore(Node *node, struct fl_description *block)
{
	if (!node)
		return NULL;
	switch (nodeTag(node)) {
	case T_Var:
		return make_column(block, ((Var *)node)->varno, (Var *)node, 0);
	case T_Param:
		return ((Param *)node)->paramkind == PARAM_EXEC
			       ? restore_parameter(block, (Param *)node)
			       : give_up(block, "a parameter has no value");
	case T_AlternativeSubPlan:
		return restore(linitial(((AlternativeSubPlan *)node)->subplans), block);
	case T_SubPlan:
		return restore_subplan((SubPlan *)node, block);
	case T_PlaceHolderVar:
		return restore_placeholder((PlaceHolderVar *)node, block);
	case T_RelabelType:
		return restore_relabelling((RelabelType *)node, block);
	default:
		return expression_tree_mutator(node, restore, block);
	}
}

Node *fl_restore_expression(struct fl_description *block, Node *expression, Relids absent)
{
	block->absent = absent;
	return restore(expression, block);
}
