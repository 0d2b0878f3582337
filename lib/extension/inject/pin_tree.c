/* Pinning: making the planner cost a plan that it did not choose.
 *
 * Hints that switch other methods off only make a plan likely, and fail when it is bad enough. We
 * build the plan's paths ourselves, bottom up, with the planner's own create_*_path() functions,
 * and leave the result as the only path of the whole join. Take
 *
 *	Aggregate(NestLoop(SeqScan(a) IndexScan(b b_a using(a))))
 *
 * 1. SeqScan(a) is simply made (pin_scan.c).
 * 2. An index path cannot be made from outside, since the planner matches clauses to indexes in
 *    private. But it has costed every such path, and tables.c saw each. We take the one on b_a
 *    that has its values from a, even if it lost to another.
 * 3. For the NestLoop we have the planner join a and b (pin_join.c). It calls our hook with the
 *    join's clauses, and there we make a nested loop over our two paths (pin_method.c).
 * 4. Aggregate is above the joins, where the planner is steered stage by stage (pin_upper.c).
 *
 * describe.c is the inverse: describing a pinned path gives the text that pinned it. */
#include "extension/inject/planning.h"

static const char *const merge_options[] = { "sort", "clauses", NULL };

void fl_pin_begin(struct fl_pin *pin, const struct fl_spec_term *plan)
{
	for (; fl_is_upper_name(plan->name); plan = plan->arguments) {
		fl_term_check(plan, 1, NULL);
		pin->upper_names = lcons(pstrdup(plan->name), pin->upper_names);
	}
	pin->tree = plan;
	if (!fl_pin_has_tree(pin))
		fl_term_check(plan, 0, NULL);
}

bool fl_pin_has_tree(const struct fl_pin *pin)
{
	return pin->tree && !fl_term_is(pin->tree, "Empty") && !fl_term_is(pin->tree, "MinMax");
}

/* Stands for an input that the planner proves empty, until pin_join.c has checked that it does. */
static Path *build_empty(const struct fl_planning *planning, const struct fl_spec_term *term)
{
	List *tables = NIL;

	for (const struct fl_spec_term *alias = term->arguments; alias; alias = alias->next)
		tables = list_append_unique_ptr(tables, fl_find_table(planning, alias->name));

	Path *path = makeNode(Path);

	path->parent = fl_joins_search_freely(planning->root, tables);
	return path;
}

static Path *build_path(struct fl_planning *planning, const struct fl_spec_term *term);

static Path *build_input(struct fl_planning *planning, const struct fl_spec_term *term)
{
	if (fl_term_is_distinct(term)) {
		fl_term_check(term, 1, NULL);
		term = term->arguments;
	}
	return fl_term_is(term, "Empty") && term->arguments ? build_empty(planning, term)
							    : build_path(planning, term);
}

static Path *build_join(struct fl_planning *planning, const struct fl_spec_term *term)
{
	fl_term_check(term, 2, fl_term_is(term, "MergeJoin") ? merge_options : NULL);

	Path *outer = build_input(planning, term->arguments);

	return fl_pin_join(planning, term, outer, build_input(planning, fl_term_inner(term)));
}

static Path *build_path(struct fl_planning *planning, const struct fl_spec_term *term)
{
	if (fl_term_is(term, "NestLoop") || fl_term_is(term, "MergeJoin") ||
	    fl_term_is(term, "HashJoin"))
		return build_join(planning, term);
	if (fl_term_is_scan(term))
		return fl_pin_scan(planning, fl_find_table(planning, term->arguments->name), term);
	if ((fl_term_is(term, "Append") || fl_term_is(term, "MergeAppend")) && term->arguments)
		return fl_pin_append(planning, fl_find_table(planning, term->arguments->name),
				     term);
	if (fl_term_is(term, "Gather") || fl_term_is(term, "GatherMerge"))
		fl_pin_refuse(term, "parallel plans are not supported");
	fl_pin_refuse(term, "it is not a supported scan or join");
}

RelOptInfo *fl_pin_tree(struct fl_planning *planning)
{
	PlannerInfo *root = planning->root;
	const struct fl_spec_term *tree = planning->pin.tree;

	/* The planner has searched within each FULL JOIN already. Forget what it built. */
	root->join_rel_list = NIL;
	root->join_rel_hash = NULL;

	Path *path = build_path(planning, tree);
	RelOptInfo *whole = path->parent;
	int missing = bms_next_member(bms_difference(root->all_baserels, whole->relids), -1);

	if (missing >= 0)
		fl_pin_refuse(tree, psprintf("it leaves out \"%s\"", planning->aliases[missing]));
	if (path->param_info)
		fl_pin_refuse(tree, "a scan uses values that no NestLoop gives it");
	whole->pathlist = list_make1(path);
	whole->partial_pathlist = NIL;
	set_cheapest(whole);
	return whole;
}
