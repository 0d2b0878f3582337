/* The listed aliases, matched to the tables of a query block.
 *
 * The planner flattens most views and subqueries into the block that uses them. Their tables can
 * then be listed one by one, or together under the view's alias: if v is "a JOIN b", then "v c" and
 * "a b c" are the same sub-plan. */
#include "extension/inject/planning.h"

#include "catalog/pg_class.h"
#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"

/* Flattening keeps no record of where a table came from. So beforehand, each entry within a view
 * gets the view's range table index, in a field that only joins use and that copying preserves. */
#define ENCLOSING_VIEW(entry) ((entry)->joinmergedcols)

static bool mark_entries(Node *node, void *view)
{
	if (!node)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *)node, mark_entries, view,
					 QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, mark_entries, view);
	if (((RangeTblEntry *)node)->rtekind != RTE_JOIN)
		ENCLOSING_VIEW((RangeTblEntry *)node) = *(const int *)view;
	return false;
}

void fl_aliases_mark_views(Query *query)
{
	for (int relid = 1; relid <= list_length(query->rtable); relid++) {
		const RangeTblEntry *entry = list_nth(query->rtable, relid - 1);

		/* The SELECT of an INSERT and the arms of a UNION are no views. */
		if (entry->rtekind == RTE_SUBQUERY && entry->inFromCl)
			mark_entries((Node *)entry->subquery, &relid);
	}
}

static int find_relid(const struct fl_planning *planning, const char *alias)
{
	for (int relid = 1; relid < planning->root->simple_rel_array_size; relid++)
		if (planning->aliases[relid] && strcmp(planning->aliases[relid], alias) == 0)
			return relid;
	return 0;
}

static _Noreturn void refuse_alias(const struct fl_planning *planning, const char *alias)
{
	const PlannerInfo *root = planning->root;
	StringInfoData known;

	initStringInfo(&known);
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		if (planning->aliases[relid])
			appendStringInfo(&known, "%s\"%s\"", known.len > 0 ? ", " : "",
					 planning->aliases[relid]);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		planning->block_number == 1
			? errmsg("the query has no table with the alias \"%s\"", alias)
			: errmsg("query block %d has no table with the alias \"%s\"",
				 planning->block_number, alias),
		errdetail("The planner joins %s.", known.data),
		errhint("flowloss.rows and flowloss.plan apply to every query until they are reset."));
}

RelOptInfo *fl_find_table(const struct fl_planning *planning, const char *alias)
{
	int relid = find_relid(planning, alias);

	if (relid == 0)
		refuse_alias(planning, alias);
	return find_base_rel(planning->root, relid);
}

/* The range table index of the view that `relid` came out of, or 0. */
static int enclosing_view(const PlannerInfo *root, int relid)
{
	const RangeTblEntry *entry = root->simple_rte_array[relid];

	return root->parent_root || entry->rtekind == RTE_JOIN ? 0 : ENCLOSING_VIEW(entry);
}

/* The tables of the flattened view that the statement itself calls `alias`, or NULL. */
static Relids find_view(const PlannerInfo *root, const char *alias)
{
	Relids tables = NULL;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;) {
		int view = enclosing_view(root, relid);

		if (view > 0 && strcmp(root->simple_rte_array[view]->eref->aliasname, alias) == 0)
			tables = bms_add_member(tables, relid);
	}
	return tables;
}

/* Whether one of `tables` is listed by an alias that no view has. */
static bool lists_one_by_one(const struct fl_planning *planning, Relids tables)
{
	for (int i = 0; i < planning->rows.alias_count; i++) {
		const char *alias = planning->rows.aliases[i];

		if (bms_is_member(find_relid(planning, alias), tables) &&
		    !find_view(planning->root, alias))
			return true;
	}
	return false;
}

bool fl_is_plain_table(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_FOREIGN_TABLE &&
	       !entry->inh && !entry->tablesample;
}

/* A table that is all of an arm of a UNION ALL is a member of the union, and no block. */
static int find_arm(const PlannerInfo *root, const char *alias)
{
	int found = 0;
	ListCell *cell;

	foreach(cell, root->append_rel_list) {
		const AppendRelInfo *link = lfirst(cell);
		const RangeTblEntry *entry = root->simple_rte_array[link->child_relid];

		if (OidIsValid(link->parent_reloid) || !root->simple_rel_array[link->child_relid] ||
		    !fl_is_plain_table(entry) || strcmp(entry->eref->aliasname, alias) != 0)
			continue;
		if (found)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_ALIAS),
				errmsg("two arms of a UNION ALL have the alias \"%s\"", alias));
		found = (int)link->child_relid;
	}
	return found;
}

static Relids resolve(const struct fl_planning *planning, const char *alias)
{
	Relids view = find_view(planning->root, alias);
	int relid = find_relid(planning, alias);

	/* A view may hold a table with the view's own alias. The rest of the list tells them apart.
	 */
	if (view && (relid == 0 || !lists_one_by_one(planning, view)))
		return view;
	if (relid == 0)
		relid = find_arm(planning->root, alias);
	if (relid == 0 && planning->is_set_operation)
		fl_refuse_set_operation();
	if (relid == 0)
		refuse_alias(planning, alias);
	return bms_make_singleton(relid);
}

_Noreturn void fl_refuse_set_operation(void)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("the arms of a UNION, INTERSECT or EXCEPT are query blocks of their own"),
		errhint("Give flowloss.rows their numbers, as in '2: a=1; 3: b=20'. They cannot be pinned."));
}

void fl_aliases_bind(struct fl_planning *planning)
{
	planning->aliases = fl_block_aliases(planning->root);
	planning->alias_bits = palloc0(planning->root->simple_rel_array_size * sizeof(uint64));
	for (int i = 0; i < planning->rows.alias_count; i++) {
		Relids tables = resolve(planning, planning->rows.aliases[i]);

		planning->alias_sizes[i] = bms_num_members(tables);
		for (int relid = -1; (relid = bms_next_member(tables, relid)) >= 0;) {
			if (planning->alias_bits[relid] != 0)
				ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("flowloss.rows lists both \"%s\" and the view that holds it",
					       planning->aliases[relid]));
			planning->alias_bits[relid] = UINT64CONST(1) << i;
		}
	}
}

Relids fl_base_relids(const PlannerInfo *root, Relids relids)
{
	return bms_intersect(relids, root->all_baserels);
}

uint64 fl_aliases_of(const struct fl_planning *planning, const RelOptInfo *rel, bool *exact)
{
	uint64 aliases = 0;
	int missing = 0;

	*exact = true;
	for (int relid = -1; (relid = bms_next_member(rel->relids, relid)) >= 0;) {
		const uint64 bit = planning->alias_bits[relid];

		if (!planning->root->simple_rel_array[relid])
			continue;
		if (bit == 0) {
			*exact = false;
			continue;
		}
		if ((aliases & bit) == 0)
			missing += planning->alias_sizes[pg_rightmost_one_pos64(bit)];
		missing--;
		aliases |= bit;
	}
	*exact &= missing == 0;
	return aliases;
}
