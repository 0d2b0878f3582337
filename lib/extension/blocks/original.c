#include "extension/blocks/original.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

/* A query around the node being visited. */
struct scope {
	Query *query;
	List *written_cte_names; /* parallel to query->cteList, whose names may have changed */
	const struct scope *outer;
};

struct fl_original {
	Query *statement;
	int query_count, entry_count;
	Query **subqueries;	 /* by number */
	RangeTblEntry **entries; /* by number */
	List *ctes;		 /* each has a name that no other has */
	const struct scope *scope;
};

/* A number is kept in a place in the source text, where anything negative means "unknown". */
static int as_location(int number)
{
	return -2 - number;
}

static int number_at(int location)
{
	return -2 - location;
}

/* Only a trigger's transition table has a use for enrtuples. It is 0 in a new entry. */
static int number_of_entry(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_NAMEDTUPLESTORE ? -1 : (int)entry->enrtuples - 1;
}

static bool number_parts(Node *node, struct fl_original *original)
{
	if (!node)
		return false;
	if (IsA(node, RangeTblEntry)) {
		if (((RangeTblEntry *)node)->rtekind != RTE_NAMEDTUPLESTORE)
			((RangeTblEntry *)node)->enrtuples = ++original->entry_count;
		return false;
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, number_parts, original);
	((Query *)node)->stmt_location = as_location(original->query_count++);
	return query_tree_walker((Query *)node, number_parts, original, QTW_EXAMINE_RTES_BEFORE);
}

static CommonTableExpr *find_cte(List *ctes, const char *name)
{
	ListCell *cell;

	foreach(cell, ctes)
		if (strcmp(lfirst_node(CommonTableExpr, cell)->ctename, name) == 0)
			return lfirst(cell);
	return NULL;
}

static const struct scope *scope_above(const struct scope *scope, Index levels)
{
	for (; levels > 0; levels--)
		scope = scope->outer;
	return scope;
}

static void index_entry(struct fl_original *original, RangeTblEntry *entry)
{
	if (number_of_entry(entry) >= 0)
		original->entries[number_of_entry(entry)] = entry;
	/* A view has become a subquery, which SQL cannot write without an alias. */
	if (entry->rtekind == RTE_SUBQUERY)
		entry->alias = entry->eref;
	if (entry->rtekind != RTE_CTE)
		return;

	const struct scope *home = scope_above(original->scope, entry->ctelevelsup);
	ListCell *name, *cte;

	forboth(name, home->written_cte_names, cte, home->query->cteList) {
		if (strcmp(lfirst(name), entry->ctename) == 0) {
			entry->ctename = lfirst_node(CommonTableExpr, cte)->ctename;
			break;
		}
	}
}

static bool index_parts(Node *node, struct fl_original *original);

static void index_query(struct fl_original *original, Query *query)
{
	struct scope scope = { query, NIL, original->scope };
	ListCell *cell;

	foreach(cell, query->cteList) {
		CommonTableExpr *cte = lfirst(cell);

		scope.written_cte_names = lappend(scope.written_cte_names, cte->ctename);
		for (int number = 1; find_cte(original->ctes, cte->ctename); number++)
			cte->ctename = psprintf("cte_%d", number);
		original->ctes = lappend(original->ctes, cte);
		/* The rewriter has already turned these into columns. */
		if (cte->search_clause || cte->cycle_clause)
			cte->aliascolnames = cte->ctecolnames;
		cte->search_clause = NULL;
		cte->cycle_clause = NULL;
	}
	/* Counting rows needs no lock on them. */
	query->rowMarks = NIL;
	query->hasForUpdate = false;
	original->scope = &scope;
	query_tree_walker(query, index_parts, original, QTW_EXAMINE_RTES_BEFORE);
	original->scope = scope.outer;
}

static bool index_parts(Node *node, struct fl_original *original)
{
	if (!node)
		return false;
	if (IsA(node, RangeTblEntry)) {
		index_entry(original, (RangeTblEntry *)node);
	} else if (IsA(node, Query)) {
		original->subqueries[number_at(((Query *)node)->stmt_location)] = (Query *)node;
		index_query(original, (Query *)node);
	} else if (IsA(node, Var)) {
		Var *var = (Var *)node;
		const Query *home = scope_above(original->scope, var->varlevelsup)->query;

		var->location = as_location(number_of_entry(rt_fetch(var->varno, home->rtable)));
	} else {
		return expression_tree_walker(node, index_parts, original);
	}
	return false;
}

struct fl_original *fl_original_keep(Query *statement)
{
	struct fl_original *original = palloc0(sizeof(*original));

	query_tree_walker(statement, number_parts, original, QTW_EXAMINE_RTES_BEFORE);
	original->statement = copyObjectImpl(statement);
	original->subqueries = palloc0(original->query_count * sizeof(*original->subqueries));
	original->entries = palloc0(original->entry_count * sizeof(*original->entries));
	index_query(original, original->statement);
	return original;
}

const Query *fl_original_subquery(const struct fl_original *original, const Query *planned)
{
	int number = number_at(planned->stmt_location);

	return number >= 0 && number < original->query_count ? original->subqueries[number] : NULL;
}

const Query *fl_original_query(const struct fl_original *original, const PlannerInfo *root)
{
	return root->parent_root ? fl_original_subquery(original, root->parse)
				 : original->statement;
}

static const RangeTblEntry *entry_by_number(const struct fl_original *original, int number)
{
	return number >= 0 && number < original->entry_count ? original->entries[number] : NULL;
}

const RangeTblEntry *fl_original_entry(const struct fl_original *original,
				       const RangeTblEntry *planned)
{
	return entry_by_number(original, number_of_entry(planned));
}

const RangeTblEntry *fl_original_entry_of_var(const struct fl_original *original, const Var *var)
{
	return entry_by_number(original, number_at(var->location));
}

Node *fl_original_definition(const struct fl_original *original, const Var *var)
{
	const RangeTblEntry *entry = fl_original_entry_of_var(original, var);

	if (!entry || var->varattno <= 0)
		return NULL;
	if (entry->rtekind == RTE_JOIN)
		return list_nth(entry->joinaliasvars, var->varattno - 1);

	const Query *query = entry->rtekind == RTE_CTE
				     ? (Query *)find_cte(original->ctes, entry->ctename)->ctequery
				     : entry->subquery;

	if (!query || query->hasAggs || query->hasWindowFuncs || query->hasTargetSRFs ||
	    query->setOperations)
		return NULL;
	return (Node *)get_tle_by_resno(query->targetList, var->varattno)->expr;
}

/* The search for the CTEs that a subquery uses but does not define. */
struct borrowing {
	const struct fl_original *original;
	List *known;	/* defined in the subquery, borrowed, or being borrowed */
	List *borrowed; /* each after those that it uses */
};

/* Returns true if it meets the working table of a recursive CTE that lies outside. */
static bool borrow_ctes(Node *node, struct borrowing *search)
{
	if (!node)
		return false;
	if (IsA(node, Query)) {
		search->known = list_concat(search->known, ((Query *)node)->cteList);
		return query_tree_walker((Query *)node, borrow_ctes, search,
					 QTW_EXAMINE_RTES_BEFORE);
	}
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, borrow_ctes, search);

	const RangeTblEntry *entry = (RangeTblEntry *)node;

	if (entry->rtekind != RTE_CTE || find_cte(search->known, entry->ctename))
		return false;

	CommonTableExpr *cte = copyObjectImpl(find_cte(search->original->ctes, entry->ctename));

	search->known = lappend(search->known, cte);
	if (entry->self_reference || borrow_ctes(cte->ctequery, search))
		return true;
	/* It may have fewer readers now, but should be planned as before. */
	if (cte->ctematerialized == CTEMaterializeDefault && cte->cterefcount > 1)
		cte->ctematerialized = CTEMaterializeAlways;
	/* What lay outside the CTE must lie outside its new owner too. */
	IncrementVarSublevelsUp(cte->ctequery, 1, 1);
	search->borrowed = lappend(search->borrowed, cte);
	return false;
}

Query *fl_original_detach(const struct fl_original *original, const Query *subquery)
{
	Query *copy = copyObjectImpl(subquery);
	struct borrowing search = { .original = original };
	ListCell *cell;

	if (borrow_ctes((Node *)copy, &search))
		return NULL;
	foreach(cell, search.borrowed)
		copy->hasRecursive |= lfirst_node(CommonTableExpr, cell)->cterecursive;
	copy->cteList = list_concat(search.borrowed, copy->cteList);
	return copy;
}
