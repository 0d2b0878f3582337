/* The planner's expressions and subqueries as SQL that stands on its own.
 *
 * The server can write a parsed expression as SQL, but not what the planner has put into it: the
 * plans of subqueries, their results, and placeholders. We put back what those were made from. */
#include "extension/blocks/description.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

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

/* `subquery` is part of the original, or NULL if that does not have it. */
static Node *make_sublink(struct fl_description *block, SubLinkType type, Node *test,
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

/* SELECT columns FROM entry, for `count` columns from `first` on. */
static Query *select_from(const RangeTblEntry *entry, const char *alias, int first, int count)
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
	return select_from(entry, "compared", column, 1);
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
					return make_sublink(block, plan->subLinkType, NULL,
							    subquery);
				return make_sublink(block, EXPR_SUBLINK, NULL,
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
	return make_sublink(block, plan->subLinkType, test, subquery_of(block, plan));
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

static char *write_plainly(const struct fl_description *block, Node *node)
{
	return deparse_expression(node, block->names, true, false);
}

/* The server puts parentheses around the whole of such a node. */
static char *write_without_parentheses(const struct fl_description *block, Node *node)
{
	char *sql = write_plainly(block, node);

	Assert(sql[0] == '(' && sql[strlen(sql) - 1] == ')');
	sql[strlen(sql) - 1] = '\0';
	return sql + 1;
}

/* The parser makes x IN (1, 2) into x = ANY ('{1,2}'). Models want to see the list. Returns NULL
 * if `test` is anything else. */
static char *write_list(const struct fl_description *block, const ScalarArrayOpExpr *test)
{
	Node *subject = linitial(test->args);
	const Const *array = lsecond(test->args);
	Datum *values;
	bool *nulls, by_value;
	int count;
	int16 length;
	char alignment;
	StringInfoData sql;

	if (!IsA(array, Const) || array->constisnull || !IsA(subject, Var) ||
	    test->opno >= FirstNormalObjectId || test->inputcollid != exprCollation(subject) ||
	    strcmp(get_opname(test->opno), test->useOr ? "=" : "<>") != 0)
		return NULL;

	ArrayType *list = DatumGetArrayTypeP(array->constvalue);
	Oid type = ARR_ELEMTYPE(list);

	/* A list would be given one type with its subject, which could change the comparison. */
	if (type != exprType(subject) && !(type == TEXTOID && exprType(subject) == VARCHAROID))
		return NULL;
	get_typlenbyvalalign(type, &length, &by_value, &alignment);
	deconstruct_array(list, type, length, by_value, alignment, &values, &nulls, &count);
	initStringInfo(&sql);
	appendStringInfo(&sql, "%s %s (", write_plainly(block, subject),
			 test->useOr ? "IN" : "NOT IN");
	for (int i = 0; i < count; i++)
		appendStringInfo(
			&sql, "%s%s", i > 0 ? ", " : "",
			write_plainly(block,
				      (Node *)makeConst(type, -1, get_typcollation(type), length,
							values[i], nulls[i], by_value)));
	appendStringInfoChar(&sql, ')');
	return count > 0 ? sql.data : NULL;
}

static char *write_condition(const struct fl_description *block, Node *node)
{
	StringInfoData sql;
	ListCell *cell;

	check_stack_depth();
	if (IsA(node, OpExpr) || IsA(node, NullTest))
		return write_without_parentheses(block, node);
	if (IsA(node, ScalarArrayOpExpr)) {
		char *list = write_list(block, (ScalarArrayOpExpr *)node);

		return list ? list : write_without_parentheses(block, node);
	}
	if (!is_andclause(node) && !is_orclause(node))
		return write_plainly(block, node);
	initStringInfo(&sql);
	foreach(cell, ((BoolExpr *)node)->args)
		appendStringInfo(&sql, "%s%s",
				 sql.len == 0	     ? "("
				 : is_orclause(node) ? " OR "
						     : " AND ",
				 write_condition(block, lfirst(cell)));
	appendStringInfoChar(&sql, ')');
	return sql.data;
}

const char *fl_deparse_expression(struct fl_description *block, Node *expression, Relids absent)
{
	block->absent = absent;

	Node *restored = restore(expression, block);

	return block->uncountable ? "" : write_condition(block, restored);
}

bool fl_deparse_is_named_table(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_RELATION && !entry->tablesample;
}

List *fl_deparse_column_names(const RangeTblEntry *entry)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, entry->eref->colnames) {
		String *name = lfirst(cell);

		for (int number = foreach_current_index(cell) + 1;
		     !*strVal(name) || list_member(names, name); number++)
			name = makeString(psprintf("column%d", number));
		names = lappend(names, name);
	}
	return names;
}

/* OFFSET 0 keeps the planner from merging a subquery into the query around it. */
static Query *fence(Query *query)
{
	if (!query->limitOffset)
		query->limitOffset = (Node *)makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
						       Int64GetDatum(0), false, FLOAT8PASSBYVAL);
	return query;
}

/* The SELECT that gives the rows of a table with no name, or NULL if the original lacks it. */
static const Query *find_table_query(const struct fl_description *block, int relid)
{
	const RangeTblEntry *planned = block->root->simple_rte_array[relid];
	const RangeTblEntry *entry = fl_original_entry(block->original, planned);
	const Query *whole = fl_original_query(block->original, block->root);
	Query *query;

	/* The planner takes the arms of a UNION ALL as the parts of one table. */
	if (whole && whole->setOperations) {
		query = copyObjectImpl(whole);
		query->sortClause = NIL;
		query->limitCount = query->limitOffset = NULL;
		return query;
	}
	if (planned->rtekind == RTE_RESULT) {
		query = makeNode(Query);
		query->commandType = CMD_SELECT;
		query->jointree = makeFromExpr(NIL, NULL);
		return fence(query);
	}
	/* The planner makes an entry of its own for the subquery of an IN. */
	if (!entry)
		return planned->subquery ? fl_original_subquery(block->original, planned->subquery)
					 : NULL;
	if (entry->rtekind == RTE_SUBQUERY)
		return entry->security_barrier ? fence(copyObjectImpl(entry->subquery))
					       : entry->subquery;
	query = select_from(entry, block->aliases[relid], 1, list_length(entry->eref->colnames));
	/* Merged, a function or a table sample keeps its alias. These would not. */
	return entry->rtekind == RTE_VALUES || planned->rtekind == RTE_SUBQUERY ? fence(query)
										: query;
}

const char *fl_deparse_table_query(struct fl_description *block, int relid)
{
	Node *link = make_sublink(block, EXPR_SUBLINK, NULL, find_table_query(block, relid));

	/* It uses none of the block's tables, so its own keep their aliases. */
	return block->uncountable ? ""
				  : write_without_parentheses(&(struct fl_description){ 0 }, link);
}

void fl_deparse_begin(struct fl_description *block)
{
	PlannedStmt *statement = makeNode(PlannedStmt);
	List *aliases = NIL;

	for (int relid = 1; relid < block->root->simple_rel_array_size; relid++) {
		const RangeTblEntry *planned = block->root->simple_rte_array[relid];
		const char *alias = block->aliases[relid];
		RangeTblEntry *entry = makeNode(RangeTblEntry);

		entry->rtekind = RTE_RESULT;
		entry->eref = makeAlias(alias ? alias : "", NIL);
		if (alias && fl_deparse_is_named_table(planned)) {
			entry->rtekind = RTE_RELATION;
			entry->relid = planned->relid;
		} else if (alias) {
			entry->rtekind = RTE_SUBQUERY;
			entry->eref->colnames = fl_deparse_column_names(planned);
			entry->subquery = unconstify(Query *, find_table_query(block, relid));
		}
		statement->rtable = lappend(statement->rtable, entry);
		aliases = lappend(aliases, unconstify(char *, alias));
	}
	block->names = deparse_context_for_plan_tree(statement, aliases);
}
