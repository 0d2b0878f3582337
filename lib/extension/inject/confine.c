/* The search that builds only the listed sub-plans. */
#include "extension/inject/planning.h"

#include "miscadmin.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "port/pg_bitutils.h"

struct built_subplan {
	uint64 aliases;
	RelOptInfo *rel;
};

/* The sub-plans of one size, in the order in which they were first built. */
struct level {
	struct built_subplan *subplans;
	size_t count;
};

static void join_pair(const struct fl_planning *planning, const struct built_subplan *left,
		      const struct built_subplan *right, struct level *result)
{
	PlannerInfo *root = planning->root;
	struct fl_listed_subplan *subplan =
		fl_subplan_find(planning, left->aliases | right->aliases);

	if (!subplan)
		return;
	if (!subplan->built && planning->block->joins_are_sized)
		fl_joins_size_before_paths(planning->block, left->rel, right->rel);

	RelOptInfo *join = make_join_rel(root, left->rel, right->rel);

	if (join && !subplan->built) {
		subplan->built = true;
		result->subplans[result->count++] =
			(struct built_subplan){ subplan->aliases, join };
	}
}

static void join_levels(const struct fl_planning *planning, const struct level *left,
			const struct level *right, struct level *result)
{
	for (size_t i = 0; i < left->count; i++) {
		CHECK_FOR_INTERRUPTS();
		for (size_t j = left == right ? i + 1 : 0; j < right->count; j++)
			if ((left->subplans[i].aliases & right->subplans[j].aliases) == 0)
				join_pair(planning, &left->subplans[i], &right->subplans[j],
					  result);
	}
}

static void finish_level(PlannerInfo *root, const struct level *level, bool is_last)
{
	for (size_t i = 0; i < level->count; i++) {
		RelOptInfo *rel = level->subplans[i].rel;

		generate_partitionwise_join_paths(root, rel);
		/* The planner gathers the whole join itself, once it knows the target list. */
		if (!is_last)
			generate_useful_gather_paths(root, rel, false);
		set_cheapest(rel);
	}
}

/* Makes room for every level, and fills the first with `tables`. */
static struct level *start_levels(const struct fl_planning *planning, List *tables)
{
	struct level *levels = palloc0((FL_SPEC_MAX_ALIASES + 1) * sizeof(struct level));
	size_t sizes[FL_SPEC_MAX_ALIASES + 1] = { 0 };
	ListCell *cell;

	for (size_t i = 0; i < planning->rows.subplan_count; i++)
		sizes[pg_popcount64(planning->rows.subplans[i].aliases)]++;
	sizes[1] = list_length(tables);
	for (int size = 1; size <= planning->rows.alias_count; size++)
		levels[size].subplans = palloc(sizes[size] * sizeof(struct built_subplan));
	foreach(cell, tables) {
		RelOptInfo *rel = lfirst(cell);
		uint64 alias = planning->alias_bits[rel->relid];

		if (alias == 0)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("flowloss.confine is on, but no sub-plan holds \"%s\"",
				       planning->root->simple_rte_array[rel->relid]
					       ->eref->aliasname));
		levels[1].subplans[levels[1].count++] = (struct built_subplan){ alias, rel };
	}
	return levels;
}

RelOptInfo *fl_joins_search_confined(struct fl_planning *planning, List *tables)
{
	int table_count = list_length(tables);
	struct level *levels = start_levels(planning, tables);

	planning->block->joins_are_sized = fl_joins_are_inner(planning->root);
	/* Pairs come in the stock planner's order, since the first pair decides a join's own
	 * estimate and the first of two nearly equal paths wins. */
	for (int size = 2; size <= table_count; size++) {
		join_levels(planning, &levels[size - 1], &levels[1], &levels[size]);
		for (int smaller = 2; planning->bushy && smaller <= size / 2; smaller++)
			join_levels(planning, &levels[smaller], &levels[size - smaller],
				    &levels[size]);
		finish_level(planning->root, &levels[size], size == table_count);
	}
	if (levels[table_count].count == 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("flowloss.confine is on, but the listed sub-plans do not add up to the whole query"),
			errhint("List the whole query, and two parts for every join."));
	return levels[table_count].subplans[0].rel;
}
