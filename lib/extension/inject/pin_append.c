/* Pinned scans of partitioned tables, inheritance trees and flattened UNION ALLs. The term names
 * one scan for each member: Append(orders SeqScan(orders_2023) IndexScan(orders_2024 by_day)). */
#include "extension/inject/planning.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

static const char *const append_options[] = { "using", "sort", NULL };

static bool has_members(const PlannerInfo *root, const RelOptInfo *rel)
{
	return root->simple_rte_array[rel->relid]->inh;
}

/* The direct members of `rel` that are not proved empty. */
static List *live_children(const PlannerInfo *root, const RelOptInfo *rel)
{
	List *children = NIL;
	ListCell *cell;

	foreach(cell, root->append_rel_list) {
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];

		if (link->parent_relid == rel->relid && child && !IS_DUMMY_REL(child))
			children = lappend(children, child);
	}
	return children;
}

List *fl_append_members(const PlannerInfo *root, const RelOptInfo *rel)
{
	List *children = live_children(root, rel);
	List *members = NIL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, children)
		members = has_members(root, lfirst(cell))
				  ? list_concat(members, fl_append_members(root, lfirst(cell)))
				  : lappend(members, lfirst(cell));
	return members;
}

const char *fl_member_name(const PlannerInfo *root, const RelOptInfo *member)
{
	const RangeTblEntry *entry = root->simple_rte_array[member->relid];

	return entry->rtekind == RTE_RELATION ? get_rel_name(entry->relid) : entry->eref->aliasname;
}

/* Leaves each member its pinned scan as its only path, and returns those scans. If `rel` is all
 * that the query reads, the planner makes its Append anew from what the members have. */
static List *pin_members(struct fl_planning *planning, const RelOptInfo *rel,
			 const struct fl_spec_term *append)
{
	List *members = fl_append_members(planning->root, rel);
	const struct fl_spec_term *term = append->arguments;
	List *scans = NIL;
	ListCell *cell;

	fl_term_check(append, 1 + list_length(members), append_options);
	foreach(cell, members) {
		RelOptInfo *member = lfirst(cell);
		const char *name = fl_member_name(planning->root, member);

		term = term->next;
		if (!fl_term_is_scan(term) || strcmp(term->arguments->name, name) != 0)
			fl_pin_refuse(term, psprintf("a scan of \"%s\" belongs here", name));
		scans = lappend(scans, fl_pin_scan(planning, member, term));
		member->pathlist = list_make1(llast(scans));
		member->partial_pathlist = NIL;
		set_cheapest(member);
	}
	return scans;
}

/* Has the planner append the members of `rel` in every way that their paths allow. */
static void remake_appends(PlannerInfo *root, RelOptInfo *rel)
{
	List *children = live_children(root, rel);
	ListCell *cell;

	foreach(cell, children)
		if (has_members(root, lfirst(cell)))
			remake_appends(root, lfirst(cell));
	rel->pathlist = NIL;
	rel->partial_pathlist = NIL;
	add_paths_to_append_rel(root, rel, children);
	if (rel->pathlist)
		set_cheapest(rel);
}

static bool has_order(const PlannerInfo *root, const Path *path, const struct fl_spec_term *sort)
{
	const struct fl_spec_term *key = sort->arguments;
	ListCell *cell;

	foreach(cell, path->pathkeys) {
		if (!key || fl_sort_key_number(root, lfirst(cell)) != fl_term_number(key))
			return false;
		key = key->next;
	}
	return !key;
}

/* Only the planner knows in which order partitions give sorted rows, so the path is one of its. */
static Path *find_sorted_append(const PlannerInfo *root, const RelOptInfo *rel,
				const struct fl_spec_term *term, const struct fl_spec_term *sort)
{
	ListCell *cell;

	foreach(cell, rel->pathlist) {
		Path *path = lfirst(cell);

		if (IsA(path, MergeAppendPath) == fl_term_is(term, "MergeAppend") &&
		    (!sort || has_order(root, path, sort)))
			return path;
	}
	fl_pin_refuse(term, "its scans do not give that order");
}

static Path *make_append(struct fl_planning *planning, RelOptInfo *rel,
			 const struct fl_spec_term *term, List *scans)
{
	Relids parameters = bms_copy(rel->lateral_relids);
	List *inputs = NIL;
	ListCell *cell;

	foreach(cell, scans)
		parameters = bms_add_members(parameters, PATH_REQ_OUTER((Path *)lfirst(cell)));
	parameters = bms_add_members(parameters, fl_pin_parameters(planning, term));
	if (bms_overlap(parameters, rel->relids))
		fl_pin_refuse(term, "a table cannot use its own values");
	foreach(cell, scans) {
		Path *scan = lfirst(cell);

		if (!bms_equal(PATH_REQ_OUTER(scan), parameters))
			scan = reparameterize_path(planning->root, scan, parameters, 1);
		if (!scan)
			fl_pin_refuse(term, "a member cannot use the values of other tables");
		inputs = lappend(inputs, scan);
	}
	return &create_append_path(planning->root, rel, inputs, NIL, NIL, parameters, 0, false, -1)
			->path;
}

Path *fl_pin_append(struct fl_planning *planning, RelOptInfo *rel, const struct fl_spec_term *term)
{
	const struct fl_spec_term *sort = fl_term_option(term, "sort");

	if (!has_members(planning->root, rel) || IS_DUMMY_REL(rel))
		fl_pin_refuse(term, "the table has no partitions or children to scan");

	List *scans = pin_members(planning, rel, term);
	Path *path;

	if (sort || fl_term_is(term, "MergeAppend")) {
		remake_appends(planning->root, rel);
		path = find_sorted_append(planning->root, rel, term, sort);
	} else {
		path = make_append(planning, rel, term, scans);
	}
	/* The members' rows are rounded, so their sum may be a little off. */
	if (planning->block->tables[rel->relid].resized)
		path->rows = path->param_info ? Min(path->rows, rel->rows) : rel->rows;
	return path;
}
