/* Applies the settings to the statement being planned. */
#include "extension/inject/planning.h"

#include <limits.h>

#include "optimizer/planmain.h"
#include "optimizer/planner.h"

/* The planner's settings that a search of ours overrides. */
struct search_settings {
	int from_collapse_limit;
	int join_collapse_limit;
	bool partitionwise_join;
};

struct fl_injection {
	List *blocks; /* a struct fl_planning for the top block, then for each other that is listed
		       */
	struct fl_subplan_report *reports;
	double tuple_fraction;
	struct search_settings user_settings;
	bool user_removes_self_joins;
};

static create_upper_paths_hook_type next_upper_hook;

/* How many calls of the planner are under way. It nests when it evaluates a function. */
static int nesting;

/* The outermost statement being planned, if the settings reach it. */
static struct fl_injection *planned;

static void set_search_settings(struct search_settings settings)
{
	from_collapse_limit = settings.from_collapse_limit;
	join_collapse_limit = settings.join_collapse_limit;
	enable_partitionwise_join = settings.partitionwise_join;
}

static List *read_blocks(void)
{
	List *blocks = NIL;

	for (int number = 1; number != 0;) {
		struct fl_planning *planning = palloc0(sizeof(*planning));

		fl_settings_read_rows(number, &planning->rows);
		planning->block_number = number;
		planning->confine = fl_inject_settings.confine && planning->rows.subplan_count > 0;
		planning->bushy = fl_inject_settings.bushy;
		blocks = lappend(blocks, planning);
		number = planning->rows.next_block;
	}
	return blocks;
}

static struct fl_injection *start_injection(Query *query, int cursor_options)
{
	struct fl_injection *injection = palloc0(sizeof(*injection));
	const struct fl_spec_term *plan = fl_settings_read_plan();

	injection->blocks = read_blocks();

	struct fl_planning *top = linitial(injection->blocks);

	injection->reports = fl_settings_start_report(top->rows.total_count);
	if ((cursor_options & CURSOR_OPT_FAST_PLAN) && cursor_tuple_fraction < 1)
		injection->tuple_fraction = Max(cursor_tuple_fraction, 1e-10);
	if (plan)
		fl_pin_begin(&top->pin, plan);
	top->is_set_operation = query->setOperations != NULL;
	fl_aliases_mark_views(query);

	/* Nothing below can fail, so fl_inject_end() is sure to undo it. */
	injection->user_settings =
		(struct search_settings){ from_collapse_limit, join_collapse_limit,
					  enable_partitionwise_join };
	/* Both sides of a self-join may be listed. */
	injection->user_removes_self_joins = fl_set_self_join_removal(false);
	/* Our searches must be handed all tables at once, and a pinned join is made as a whole. */
	if (plan || (fl_inject_settings.confine && top->rows.total_count > 0))
		set_search_settings((struct search_settings){ INT_MAX, INT_MAX,
							      enable_partitionwise_join && !plan });
	return injection;
}

pg_attribute_hot struct fl_injection *fl_inject_begin(const Query *query, const char *text,
						      int cursor_options)
{
	/* The planner scribbles on its query, so we may too. */
	Query *statement = unconstify(Query *, query);
	const char *rows = fl_inject_settings.rows, *plan = fl_inject_settings.plan;
	/* They are nearly always empty, and then no code outside this file need be fetched. */
	const bool is_set =
		(*rows && !fl_spec_is_blank(rows)) || (*plan && !fl_spec_is_blank(plan));
	struct fl_injection *injection = NULL;

	if (is_set && nesting == 0 && fl_settings_reach(statement, text))
		planned = injection = start_injection(statement, cursor_options);
	nesting++;
	return injection;
}

pg_attribute_hot void fl_inject_end(struct fl_injection *injection)
{
	Assert(nesting > 0);
	nesting--;
	if (!injection)
		return;
	Assert(injection == planned && nesting == 0);
	planned = NULL;
	set_search_settings(injection->user_settings);
	fl_set_self_join_removal(injection->user_removes_self_joins);
	fl_pin_upper_end(&((struct fl_planning *)linitial(injection->blocks))->pin);
}

struct fl_planning *fl_inject_begin_block(struct fl_injection *injection, struct fl_block *block)
{
	ListCell *cell;

	foreach(cell, injection->blocks) {
		struct fl_planning *planning = lfirst(cell);

		if (planning->block_number != block->number)
			continue;
		Assert(!planning->root);
		planning->root = block->root;
		planning->block = block;
		fl_aliases_bind(planning);
		fl_subplans_index(planning);
		fl_subplans_size_arms(planning);
		return planning;
	}
	return NULL;
}

/* Later stages change the tables' lists of paths, by whose order a plan names a Scan. */
static void remember_scan_paths(struct fl_planning *planning)
{
	const PlannerInfo *root = planning->root;

	if (planning->scan_paths)
		return;
	planning->scan_paths = palloc0(root->simple_rel_array_size * sizeof(List *));
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		if (root->simple_rel_array[relid])
			planning->scan_paths[relid] =
				list_copy(root->simple_rel_array[relid]->pathlist);
}

void fl_inject_finish_joins(struct fl_planning *planning, RelOptInfo *whole)
{
	fl_subplans_report(planning, planned->reports);
	if (planning->pin.tree)
		fl_pin_upper_begin(planning, whole);
}

void fl_inject_single_table(struct fl_planning *planning, RelOptInfo *table)
{
	set_cheapest(table);
	remember_scan_paths(planning);
	fl_inject_finish_joins(planning,
			       fl_pin_has_tree(&planning->pin) ? fl_pin_tree(planning) : table);
}

bool fl_inject_visit_join(struct fl_planning *planning, RelOptInfo *join,
			  const struct fl_join_pair *pair, JoinType type, JoinPathExtraData *extra)
{
	if (!planning->pin.join)
		return false;
	fl_pin_join_visit(planning, join, pair, type, extra);
	return true;
}

/* The planner searches apart for each side of a FULL JOIN, and for the join itself. */
static bool is_last_search(const PlannerInfo *root, const List *inputs)
{
	Relids relids = NULL;

	for (int i = 0; i < list_length(inputs); i++)
		relids = bms_add_members(relids, list_nth_node(RelOptInfo, inputs, i)->relids);
	return bms_is_subset(root->all_baserels, relids);
}

RelOptInfo *fl_inject_search(struct fl_planning *planning, List *inputs)
{
	remember_scan_paths(planning);
	if (fl_pin_has_tree(&planning->pin))
		return is_last_search(planning->root, inputs) ? fl_pin_tree(planning) : NULL;
	return planning->confine ? fl_joins_search_confined(planning, inputs) : NULL;
}

/* Raises an error if the settings speak of a block that the planner never reached. */
static void require_blocks(const struct fl_injection *injection)
{
	ListCell *cell;

	foreach(cell, injection->blocks) {
		const struct fl_planning *planning = lfirst(cell);

		if (planning->root || (planning->rows.subplan_count == 0 && !planning->pin.tree))
			continue;
		if (planning->is_set_operation)
			fl_refuse_set_operation();
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			planning->block_number == 1
				? errmsg("flowloss is set, but the query scans no table at its top level")
				: errmsg("the query has no block %d", planning->block_number),
			errhint("flowloss.estimates() lists a query's blocks."));
	}
}

static void report_plan(const struct fl_planning *top, RelOptInfo *final)
{
	StringInfoData text;

	initStringInfo(&text);
	set_cheapest(final);
	fl_describe_path(top, get_cheapest_fractional_path(final, planned->tuple_fraction), &text);
	fl_settings_report_plan(text.data);
}

static pg_attribute_hot void on_upper(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
				      RelOptInfo *output, void *extra)
{
	if (next_upper_hook)
		next_upper_hook(root, stage, input, output, extra);
	if (!planned || nesting > 1 || root->parent_root)
		return;

	struct fl_planning *top = linitial(planned->blocks);

	if (top->root && top->pin.tree)
		fl_pin_upper_stage(top, stage, output);
	if (stage != UPPERREL_FINAL)
		return;
	require_blocks(planned);
	if (top->root)
		report_plan(top, output);
}

void fl_inject_init(void)
{
	fl_settings_define();
	next_upper_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper;
}
