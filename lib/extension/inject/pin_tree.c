/* The pinned tree of scans and joins. */
#include "extension/inject/planning.h"

#include "optimizer/pathnode.h"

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

static Path *build_path(struct fl_planning *planning, const struct fl_spec_term *term)
{
	bool loop = fl_term_is(term, "NestLoop");
	bool merge = fl_term_is(term, "MergeJoin");

	if (!loop && !merge && !fl_term_is(term, "HashJoin"))
		return fl_pin_scan(planning, term);
	fl_term_check(term, 2, merge ? merge_options : NULL);

	const struct fl_spec_term *inner = term->arguments->next;

	/* The join itself adds these. */
	if (((loop || merge) && fl_term_is(inner, "Materialize")) ||
	    (loop && fl_term_is(inner, "Memoize"))) {
		fl_term_check(inner, 1, NULL);
		inner = inner->arguments;
	}

	Path *outer_path = build_path(planning, term->arguments);

	return fl_pin_join(planning, term, outer_path, build_path(planning, inner));
}

RelOptInfo *fl_pin_tree(struct fl_planning *planning)
{
	const PlannerInfo *root = planning->root;
	const struct fl_spec_term *tree = planning->pin.tree;

	if (root->join_info_list || root->hasLateralRTEs || root->placeholder_list)
		fl_pin_refuse(tree, "outer, semi, anti and lateral joins are not supported");

	Path *path = build_path(planning, tree);
	RelOptInfo *whole = path->parent;
	int missing = bms_next_member(bms_difference(root->all_baserels, whole->relids), -1);

	if (missing >= 0)
		fl_pin_refuse(tree, psprintf("it leaves out \"%s\"",
					     root->simple_rte_array[missing]->eref->aliasname));
	whole->pathlist = list_make1(path);
	whole->partial_pathlist = NIL;
	set_cheapest(whole);
	return whole;
}
