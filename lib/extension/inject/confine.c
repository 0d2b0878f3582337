/* The search that builds only the listed sub-plans: the planner's dynamic programming, level by
 * level, with the list in place of its test of which pairs are worth joining. */
#include "extension/inject/planning.h"

#include "miscadmin.h"

/* A level is a List of the listed sub-plans that join so many inputs, in the order in which they
 * were first built. */

static void join_pair(const struct fl_planning *planning, const struct fl_listed_subplan *left,
		      const struct fl_listed_subplan *right, List **level)
{
	struct fl_listed_subplan *subplan =
		fl_subplan_find(planning, left->aliases | right->aliases);

	if (!subplan)
		return;
	if (!subplan->rel && planning->block->joins_are_sized)
		fl_joins_size_before_paths(planning->block, left->rel, right->rel);

	RelOptInfo *join = make_join_rel(planning->root, left->rel, right->rel);

	if (join && !subplan->rel && join->pathlist) {
		subplan->rel = join;
		*level = lappend(*level, subplan);
	}
}

static void join_levels(const struct fl_planning *planning, const List *lefts, const List *rights,
			List **level)
{
	for (int i = 0; i < list_length(lefts); i++) {
		const struct fl_listed_subplan *left = list_nth(lefts, i);

		CHECK_FOR_INTERRUPTS();
		for (int j = lefts == rights ? i + 1 : 0; j < list_length(rights); j++) {
			const struct fl_listed_subplan *right = list_nth(rights, j);

			if ((left->aliases & right->aliases) == 0)
				join_pair(planning, left, right, level);
		}
	}
}

static void finish_level(PlannerInfo *root, const List *level)
{
	for (int i = 0; i < list_length(level); i++) {
		RelOptInfo *rel = ((const struct fl_listed_subplan *)list_nth(level, i))->rel;

		generate_partitionwise_join_paths(root, rel);
		/* The planner gathers the whole join itself, once it knows the target list. */
		if (!bms_is_subset(root->all_baserels, rel->relids))
			generate_useful_gather_paths(root, rel, false);
		set_cheapest(rel);
	}
}

RelOptInfo *fl_joins_search_freely(PlannerInfo *root, List *inputs)
{
	List *const enclosing = root->initial_rels;

	if (list_length(inputs) == 1)
		return linitial(inputs);
	root->initial_rels = inputs;

	RelOptInfo *join = standard_join_search(root, list_length(inputs), inputs);

	root->initial_rels = enclosing;
	return join;
}

static uint64 aliases_of_input(const struct fl_planning *planning, const RelOptInfo *input)
{
	bool exact;
	uint64 aliases = fl_aliases_of(planning, input, &exact);

	if (aliases == 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("flowloss.confine is on, but no sub-plan holds \"%s\"",
			       planning->aliases[bms_next_member(input->relids, -1)]));
	return aliases;
}

/* The tables of a view that is listed by its own alias are joined first, and count as one input. */
static List *first_level(const struct fl_planning *planning, const List *inputs)
{
	List *level = NIL;
	uint64 taken = 0;

	for (int i = 0; i < list_length(inputs); i++) {
		uint64 aliases = aliases_of_input(planning, list_nth(inputs, i));
		List *parts = NIL;

		if (aliases & taken)
			continue;
		taken |= aliases;
		for (int j = i; j < list_length(inputs); j++)
			if (aliases_of_input(planning, list_nth(inputs, j)) & aliases)
				parts = lappend(parts, list_nth(inputs, j));

		struct fl_listed_subplan *input = palloc0(sizeof(*input));

		input->aliases = aliases;
		input->rel = fl_joins_search_freely(planning->root, parts);
		level = lappend(level, input);
	}
	return level;
}

RelOptInfo *fl_joins_search_confined(struct fl_planning *planning, List *inputs)
{
	List *levels[FL_SPEC_MAX_ALIASES + 1] = { NIL, first_level(planning, inputs) };
	const int count = list_length(levels[1]);

	Assert(count >= 1 && count <= FL_SPEC_MAX_ALIASES);
	planning->block->joins_are_sized = fl_joins_are_inner(planning->root);
	/* Pairs come in the stock planner's order, since the first pair decides a join's own
	 * estimate and the first of two nearly equal paths wins. */
	for (int size = 2; size <= count; size++) {
		join_levels(planning, levels[size - 1], levels[1], &levels[size]);
		for (int smaller = 2; planning->bushy && smaller <= size / 2; smaller++)
			join_levels(planning, levels[smaller], levels[size - smaller],
				    &levels[size]);
		finish_level(planning->root, levels[size]);
	}
	if (levels[count] == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("flowloss.confine is on, but the listed sub-plans do not add up to the whole query"),
			errhint("List the whole query, and two parts for every join."));
	return ((struct fl_listed_subplan *)linitial(levels[count]))->rel;
}
