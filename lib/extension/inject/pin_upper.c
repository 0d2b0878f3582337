/* Pinned grouping, sorting and limiting.
 *
 * The planner works through these in stages. Each gets one input path, and has every method but
 * the pinned one switched off; of its output only the pinned path goes on. */
#include "extension/inject/planning.h"

#include "optimizer/cost.h"
#include "optimizer/pathnode.h"

/* The stock 1e10 is less than bad plans really cost. No pinned path is ever charged this. From 18,
 * the planner counts a path's disabled nodes instead, and that needs no help. */
#define PROHIBITIVE_COST 1e300

static void set_switches(struct fl_upper_switches switches)
{
	enable_sort = switches.sort;
	enable_incremental_sort = switches.incremental_sort;
	enable_hashagg = switches.hash_aggregate;
	disable_cost = switches.disable_cost;
}

static bool node_is(const struct fl_pin *pin, int position, const char *name)
{
	return position < list_length(pin->upper_names) &&
	       strcmp(list_nth(pin->upper_names, position), name) == 0;
}

/* Steers the stage that starts with the pinned node at `position`. */
static void steer(struct fl_pin *pin, int position)
{
	struct fl_upper_switches switches = {
		.sort = node_is(pin, position, "Sort"),
		.incremental_sort = node_is(pin, position, "IncrementalSort"),
		.hash_aggregate = node_is(pin, position, "HashAggregate"),
		.disable_cost = PROHIBITIVE_COST,
	};
	int after_sort = switches.sort || switches.incremental_sort ? position + 1 : position;

	if (!pin->switches_changed)
		pin->user_switches =
			(struct fl_upper_switches){ enable_sort, enable_incremental_sort,
						    enable_hashagg, disable_cost };
	pin->switches_changed = true;
	/* Windows sort as their input demands, whatever the cost. */
	set_switches(node_is(pin, after_sort, "WindowAgg") ? pin->user_switches : switches);
}

/* The path that reads min() and max() from an index is made before any scan. Takes it out of the
 * competition, as a list of at most one. */
static List *take_min_max(PlannerInfo *root)
{
	RelOptInfo *grouped = fetch_upper_rel(root, UPPERREL_GROUP_AGG, NULL);
	List *paths = grouped->pathlist;

	grouped->pathlist = NIL;
	return paths;
}

void fl_pin_upper_begin(struct fl_planning *planning, RelOptInfo *whole)
{
	struct fl_pin *pin = &planning->pin;

	if (fl_term_is(pin->tree, "Empty") && !IS_DUMMY_REL(whole))
		fl_pin_refuse(pin->tree, "the planner has not proved the result empty");
	pin->min_max = take_min_max(planning->root);
	if (!fl_term_is(pin->tree, "MinMax"))
		pin->min_max = NIL;
	else if (pin->min_max == NIL)
		fl_pin_refuse(pin->tree, "no index yields the query's aggregates");
	if (pin->upper_names)
		steer(pin, 0);
}

/* How many pinned nodes `path` holds, or -1 if it departs from them or has been priced out. */
static int pinned_node_count(const struct fl_pin *pin, Path *path)
{
	List *names = fl_describe_upper_names(path);
	ListCell *cell;

	foreach(cell, names)
		if (!node_is(pin, foreach_current_index(cell), lfirst(cell)))
			return -1;
	return path->total_cost < PROHIBITIVE_COST ? list_length(names) : -1;
}

void fl_pin_upper_stage(struct fl_planning *planning, UpperRelationKind stage, RelOptInfo *output)
{
	struct fl_pin *pin = &planning->pin;
	ListCell *cell;

	if (stage == UPPERREL_GROUP_AGG && pin->min_max) {
		output->pathlist = pin->min_max;
		set_cheapest(output);
	}
	if (pin->upper_names == NIL || stage == UPPERREL_PARTIAL_DISTINCT)
		return;
	foreach(cell, output->pathlist) {
		int count = pinned_node_count(pin, lfirst(cell));

		if (count < 0 || (stage == UPPERREL_FINAL && count < list_length(pin->upper_names)))
			continue;
		output->pathlist = list_make1(lfirst(cell));
		set_cheapest(output);
		if (stage == UPPERREL_FINAL)
			fl_pin_upper_end(pin);
		else
			steer(pin, count);
		return;
	}
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		errmsg("cannot pin \"%s\": the nodes above the joins do not fit the query",
		       (const char *)llast(pin->upper_names)),
		errhint("Pin only the scans and joins to leave the rest to the planner."));
}

void fl_pin_upper_end(struct fl_pin *pin)
{
	if (pin->switches_changed)
		set_switches(pin->user_switches);
	pin->switches_changed = false;
}
