/* The planner's hooks, and the state of the statement being planned.
 *
 * What even the simplest statement runs is marked pg_attribute_hot, here and in other files. Its
 * cost is mostly cache misses, and the linker puts such functions side by side. */
#include "extension/hooks/block.h"

#include "optimizer/geqo.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"

#include "extension/estimate/estimate.h"
#include "extension/inject/inject.h"

/* One call of the planner. Functions, triggers and our own filters nest them. */
struct statement {
	struct fl_injection *injection; /* NULL if the user's settings do not reach it */
	struct fl_estimation estimation;
	List *blocks;
	bool is_estimated; /* some block has an estimator */
	int block_count;   /* but for the top one */
};

static struct statement *current;

static struct {
	planner_hook_type planner;
	set_rel_pathlist_hook_type scan;
	set_join_pathlist_hook_type join;
	join_search_hook_type search;
} next_hook;

pg_attribute_hot struct fl_block *fl_block_of(const PlannerInfo *root)
{
	for (int i = current ? list_length(current->blocks) : 0; i-- > 0;) {
		struct fl_block *block = list_nth(current->blocks, i);

		if (block->root == root)
			return block;
	}
	return NULL;
}

/* `planned` is the first relation of `root` to have paths. */
static pg_attribute_hot struct fl_block *begin_block(PlannerInfo *root, RelOptInfo *planned)
{
	struct fl_block *block = palloc0(sizeof(*block));

	block->root = root;
	block->number = root->parent_root ? 1 + ++current->block_count : 1;
	current->blocks = lappend(current->blocks, block);
	if (current->injection)
		block->injection = fl_inject_begin_block(current->injection, block);
	block->estimator = fl_estimator_begin(&current->estimation, root, planned);
	current->is_estimated |= block->estimator != NULL;
	if (block->injection || block->estimator) {
		block->tables = palloc0(root->simple_rel_array_size * sizeof(*block->tables));
		fl_tables_begin(block, planned);
	}
	return block;
}

static pg_attribute_hot void on_scan(PlannerInfo *root, RelOptInfo *rel, Index relid,
				     RangeTblEntry *entry)
{
	struct fl_block *block = fl_block_of(root);

	if (!block && current)
		block = begin_block(root, rel);
	if (block && block->tables)
		fl_tables_finish(block, rel);
	if (next_hook.scan)
		next_hook.scan(root, rel, relid, entry);
	/* A block of one table has no join search. */
	if (block && block->injection && bms_equal(rel->relids, fl_all_relids(root)))
		fl_inject_single_table(block->injection, rel);
}

static void on_join(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
		    JoinType type, JoinPathExtraData *extra)
{
	struct fl_block *block = fl_block_of(root);

	if (block && block->tables) {
		struct fl_join_pair pair = { outer, inner, extra->sjinfo, extra->restrictlist };
		bool pinned = block->injection &&
			      fl_inject_visit_join(block->injection, join, &pair, type, extra);

		if (!pinned && fl_joins_resize(block, join, &pair, type))
			return;
		if (fl_joins_hide_from_others(block, extra->restrictlist))
			return;
	}
	if (next_hook.join)
		next_hook.join(root, join, outer, inner, type, extra);
}

static RelOptInfo *search_as_usual(PlannerInfo *root, int levels, List *inputs)
{
	if (next_hook.search)
		return next_hook.search(root, levels, inputs);
	if (enable_geqo && levels >= geqo_threshold)
		return geqo(root, levels, inputs);
	return standard_join_search(root, levels, inputs);
}

static RelOptInfo *on_search(PlannerInfo *root, int levels, List *inputs)
{
	struct fl_block *block = fl_block_of(root);

	if (!block || !block->tables)
		return search_as_usual(root, levels, inputs);
	fl_joins_begin_search(block);

	RelOptInfo *join = block->injection ? fl_inject_search(block->injection, inputs) : NULL;

	if (!join)
		join = search_as_usual(root, levels, inputs);
	fl_joins_end_search(block);
	if (!block->injection && bms_equal(join->relids, fl_all_relids(root)))
		fl_joins_show_probes(join);
	if (block->injection && bms_equal(join->relids, fl_all_relids(root)))
		fl_inject_finish_joins(block->injection, join);
	return join;
}

static pg_attribute_hot PlannedStmt *on_planner(Query *query, const char *text, int cursor_options,
						ParamListInfo parameters)
{
	struct statement statement = { .injection = fl_inject_begin(query, text, cursor_options) };
	struct fl_injection *const injection = statement.injection;
	struct statement *const enclosing = current;
	PlannedStmt *plan;

	fl_estimation_begin(&statement.estimation, query);
	current = &statement;
	PG_TRY();
	{
		plan = (next_hook.planner ? next_hook.planner : standard_planner)(
			query, text, cursor_options, parameters);
		if (statement.is_estimated && !statement.estimation.report)
			fl_prepared_weigh(plan, text, parameters);
		for (int i = 0; statement.estimation.report && i < list_length(statement.blocks);
		     i++)
			fl_report_block(statement.estimation.report, list_nth(statement.blocks, i));
	}
	PG_FINALLY();
	{
		current = enclosing;
		fl_estimation_end(&statement.estimation);
		fl_inject_end(injection);
	}
	PG_END_TRY();
	return plan;
}

void fl_hooks_init(void)
{
	next_hook.planner = planner_hook;
	planner_hook = on_planner;
	next_hook.scan = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_scan;
	next_hook.join = set_join_pathlist_hook;
	set_join_pathlist_hook = on_join;
	next_hook.search = join_search_hook;
	join_search_hook = on_search;
}
