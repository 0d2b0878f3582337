/* A block's predicates and unnamed tables as SQL that stands on its own. */
#include "extension/blocks/description.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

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

static bool is_subplan(const Node *node)
{
	return IsA(node, SubPlan) || IsA(node, AlternativeSubPlan);
}

const char *fl_deparse_expression(struct fl_description *block, Node *expression, Relids absent)
{
	Node *restored = fl_restore_expression(block, expression, absent);

	if (block->uncountable)
		return "";

	const char *sql = write_condition(block, restored);

	/* The planner left this subquery a filter, perhaps for an OR that it has simplified away
	 * since. IS TRUE keeps it from becoming a join when the block is planned on its own. */
	return is_subplan(expression) || (is_notclause(expression) &&
					  is_subplan((Node *)get_notclausearg(expression)))
		       ? psprintf("%s IS TRUE", sql)
		       : sql;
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
	query = fl_restore_select_from(entry, block->aliases[relid], 1,
				       list_length(entry->eref->colnames));
	/* Merged, a function or a table sample keeps its alias. These would not. */
	return entry->rtekind == RTE_VALUES || planned->rtekind == RTE_SUBQUERY ? fence(query)
										: query;
}

const char *fl_deparse_table_query(struct fl_description *block, int relid)
{
	Node *link = fl_restore_sublink(block, EXPR_SUBLINK, NULL, find_table_query(block, relid));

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
