#include "extension/blocks/blocks.h"

#include "extension/blocks/description.h"

#include <limits.h>

#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "extension/hooks/block.h"

/* The statement being described. */
struct statement {
	List *roots;
	List *numbers; /* parallel to `roots` */
};

static int subplan_limit; /* flowloss.describe */
static char *last_blocks; /* in TopMemoryContext, or NULL */
static char *unused_variable;

/* NULL also while the planner runs a function that plans a statement of its own. */
static struct statement *current;
static bool is_planning;

static struct {
	planner_hook_type planner;
	set_rel_pathlist_hook_type scan;
	set_join_pathlist_hook_type join;
} next_hook;

/* To see whether an index can give min(x), the planner plans a copy of the block with
 * LIMIT 1, and gives its one column this name. */
static bool is_min_max_trial(const PlannerInfo *root)
{
	const TargetEntry *first =
		root->parse->targetList ? linitial(root->parse->targetList) : NULL;

	return root->parent_root && root->parent_root->parse->hasAggs && root->limit_tuples == 1 &&
	       first && first->resname && strcmp(first->resname, "agg_target") == 0;
}

static pg_attribute_hot void on_scan(PlannerInfo *root, RelOptInfo *rel, Index relid,
				     RangeTblEntry *entry)
{
	if (next_hook.scan)
		next_hook.scan(root, rel, relid, entry);
	if (!current || list_member_ptr(current->roots, root) || is_min_max_trial(root))
		return;

	const struct fl_block *block = fl_block_of(root);

	if (block) {
		current->roots = lappend(current->roots, root);
		current->numbers = lappend_int(current->numbers, block->number);
	}
}

static void on_join(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
		    JoinType type, JoinPathExtraData *extra)
{
	if (current &&
	    list_length(root->join_rel_list) + bms_num_members(root->all_baserels) > subplan_limit)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("a query block has more than %d sub-plans", subplan_limit));
	if (next_hook.join)
		next_hook.join(root, join, outer, inner, type, extra);
}

static void describe(const struct statement *statement, const struct fl_original *original)
{
	StringInfoData json;
	ListCell *root, *number;

	initStringInfo(&json);
	appendStringInfoChar(&json, '[');
	forboth(root, statement->roots, number, statement->numbers)
		fl_describe_block(&json, original, lfirst(root), lfirst_int(number));
	appendStringInfoChar(&json, ']');
	last_blocks = MemoryContextStrdup(TopMemoryContext, json.data);
}

static void forget_description(void)
{
	if (last_blocks)
		pfree(last_blocks);
	last_blocks = NULL;
}

/* The description ends with the setting, so that a pooled session's next client cannot read it. */
static void on_new_limit(int limit, void *extra pg_attribute_unused())
{
	if (limit == 0)
		forget_description();
}

static struct fl_original *begin_description(Query *query)
{
	forget_description();
	if (query->commandType != CMD_SELECT || query->hasModifyingCTE)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("a statement that changes data is refused: only SELECT is allowed"));
	return fl_original_keep(query);
}

static pg_attribute_hot PlannedStmt *on_planner(Query *query, const char *text, int cursor_options,
						ParamListInfo parameters)
{
	const planner_hook_type plan_query =
		next_hook.planner ? next_hook.planner : standard_planner;

	if (subplan_limit == 0)
		return plan_query(query, text, cursor_options, parameters);

	/* Only the client's own statement is described, not those of functions that it calls. */
	const bool is_wanted =
		!is_planning && text && debug_query_string && strcmp(text, debug_query_string) == 0;
	const struct fl_original *const original = is_wanted ? begin_description(query) : NULL;
	struct statement *const statement = original ? palloc0(sizeof(*statement)) : NULL;
	struct statement *const enclosing = current;
	const bool was_planning = is_planning;
	PlannedStmt *plan;

	current = statement;
	is_planning = true;
	PG_TRY();
	{
		plan = plan_query(query, text, cursor_options, parameters);
	}
	PG_FINALLY();
	{
		current = enclosing;
		is_planning = was_planning;
	}
	PG_END_TRY();
	if (statement) {
		/* The description holds estimates, which EXPLAIN too shows only after this check.
		 */
		fl_check_privileges(plan);
		describe(statement, original);
	}
	return plan;
}

static const char *show_last_blocks(void)
{
	return last_blocks ? last_blocks : "";
}

void fl_blocks_init(void)
{
	DefineCustomIntVariable("flowloss.describe",
				"Describes each statement's query blocks in flowloss.last_blocks.",
				"The value is the most sub-plans that a block may have; 0 is off.",
				&subplan_limit, 0, 0, INT_MAX, PGC_USERSET,
				GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, on_new_limit, NULL);
	DefineCustomStringVariable("flowloss.last_blocks",
				   "The query blocks of the statement last described, as JSON.",
				   NULL, &unused_variable, "", PGC_INTERNAL,
				   GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE | GUC_NO_RESET_ALL |
					   GUC_NO_SHOW_ALL,
				   NULL, NULL, show_last_blocks);
	next_hook.planner = planner_hook;
	planner_hook = on_planner;
	next_hook.scan = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_scan;
	next_hook.join = set_join_pathlist_hook;
	set_join_pathlist_hook = on_join;
}
