/* The settings, and which statements they reach. See flowloss-module(7). */
#include "extension/inject/planning.h"

#include <limits.h>

#include "common/shortest_dec.h"
#include "executor/executor.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planmain.h"
#include "optimizer/planner.h"
#include "utils/guc.h"
#include "utils/memutils.h"

struct fl_injection {
	struct fl_planning top;
	bool owns_search;
	int user_from_limit;
	int user_join_limit;
};

static char *rows_setting;
static char *plan_setting;
static bool confine_setting;
static bool bushy_setting;

/* What flowloss.last_rows and flowloss.last_plan show. */
static struct {
	MemoryContext memory;
	struct fl_outcome *outcomes;
	size_t outcome_count;
	const char *plan;
	char *rows_variable; /* the server wants a variable behind every setting */
	char *plan_variable;
} last;

static struct {
	create_upper_paths_hook_type upper;
	ExecutorRun_hook_type run;
	ExecutorFinish_hook_type finish;
} next_hook;

/* How many planner and executor calls are under way. The settings are not meant for the queries
 * of functions and triggers, which run within one. */
static int nesting;

/* The outermost statement being planned, if the settings reach it. */
static struct fl_injection *planned;

static bool parse_rows(const char *text, struct fl_spec_rows *rows, struct fl_spec_error *error)
{
	rows->subplans = palloc(fl_spec_rows_capacity(text) * sizeof(struct fl_spec_subplan));
	return fl_spec_parse_rows(text, rows, error);
}

static bool parse_plan(const char *text, struct fl_spec_term **terms, struct fl_spec_error *error)
{
	*terms = palloc(fl_spec_plan_capacity(text) * sizeof(struct fl_spec_term));
	return fl_spec_parse_plan(text, *terms, error);
}

/* The stock message would quote the whole value, which can be megabytes long. */
static bool reject(const char *setting, const struct fl_spec_error *error)
{
	GUC_check_errmsg("invalid %s at byte %zu: %s", setting, error->offset + 1, error->cause);
	return false;
}

static bool check_rows(char **value, void **extra pg_attribute_unused(),
		       GucSource source pg_attribute_unused())
{
	struct fl_spec_rows rows;
	struct fl_spec_error error;
	bool valid = parse_rows(*value, &rows, &error);

	pfree(rows.subplans);
	return valid || reject("flowloss.rows", &error);
}

static bool check_plan(char **value, void **extra pg_attribute_unused(),
		       GucSource source pg_attribute_unused())
{
	struct fl_spec_term *terms;
	struct fl_spec_error error;
	bool valid = parse_plan(*value, &terms, &error) || fl_spec_is_blank(*value);

	pfree(terms);
	return valid || reject("flowloss.plan", &error);
}

static const char *show_last_rows(void)
{
	StringInfoData text;
	char rows[DOUBLE_SHORTEST_DECIMAL_LEN];
	char cost[DOUBLE_SHORTEST_DECIMAL_LEN];

	initStringInfo(&text);
	for (size_t i = 0; i < last.outcome_count; i++) {
		double_to_shortest_decimal_buf(last.outcomes[i].rows, rows);
		double_to_shortest_decimal_buf(last.outcomes[i].cost, cost);
		appendStringInfo(&text, "%s%s %s", i > 0 ? ";" : "", rows, cost);
	}
	return text.data;
}

static const char *show_last_plan(void)
{
	return last.plan ? last.plan : "";
}

static void forget_last_statement(void)
{
	last.outcome_count = 0;
	last.plan = NULL;
	MemoryContextReset(last.memory);
}

static void remember_plan(const struct fl_planning *current, RelOptInfo *final)
{
	StringInfoData text;

	initStringInfo(&text);
	set_cheapest(final);
	fl_describe_path(current, get_cheapest_fractional_path(final, current->tuple_fraction),
			 &text);
	last.plan = MemoryContextStrdup(last.memory, text.data);
}

void fl_inject_finish_joins(struct fl_planning *planning, RelOptInfo *whole)
{
	size_t count = planning->rows.subplan_count;

	last.outcomes = MemoryContextAlloc(last.memory, count * sizeof(struct fl_outcome));
	fl_subplans_report(planning, last.outcomes);
	last.outcome_count = count;
	if (planning->pin.tree)
		fl_pin_upper_begin(planning, whole);
}

struct fl_planning *fl_inject_begin_block(struct fl_injection *injection, struct fl_block *block)
{
	if (block->number != 1)
		return NULL;
	injection->top.block = block;
	fl_subplans_bind(&injection->top, block->root);
	return &injection->top;
}

void fl_inject_single_table(struct fl_planning *planning, RelOptInfo *table)
{
	set_cheapest(table);
	fl_inject_finish_joins(planning,
			       fl_pin_has_tree(&planning->pin) ? fl_pin_tree(planning) : table);
}

bool fl_inject_visit_join(struct fl_planning *planning, RelOptInfo *join,
			  const struct fl_join_pair *pair, JoinType type pg_attribute_unused(),
			  JoinPathExtraData *extra)
{
	if (!planning->pin.join)
		return false;
	fl_pin_join_visit(planning, join, pair, extra);
	return true;
}

RelOptInfo *fl_inject_search(struct fl_planning *planning, List *inputs)
{
	bool pinned = fl_pin_has_tree(&planning->pin);

	if (!pinned && !planning->confine)
		return NULL;
	if (list_length(inputs) != bms_num_members(planning->root->all_baserels))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("flowloss cannot confine or pin a query with a FULL JOIN"));
	return pinned ? fl_pin_tree(planning) : fl_joins_search_confined(planning, inputs);
}

static void on_upper(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
		     RelOptInfo *output, void *extra)
{
	if (next_hook.upper)
		next_hook.upper(root, stage, input, output, extra);
	if (!planned || nesting > 1 || root->parent_root)
		return;

	struct fl_planning *current = &planned->top;

	if (!current->root)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("flowloss is set, but the query scans no table at its top level"),
			errhint("UNION, INTERSECT and EXCEPT are not supported."));
	if (current->pin.tree)
		fl_pin_upper_stage(current, stage, output);
	if (stage == UPPERREL_FINAL)
		remember_plan(current, output);
}

/* Returns NULL if the module has no part in planning `query`. */
static struct fl_injection *start_planning(const Query *query, int cursor_options)
{
	bool has_rows = !fl_spec_is_blank(rows_setting);
	bool has_plan = !fl_spec_is_blank(plan_setting);

	if (nesting > 0 || (!has_rows && !has_plan))
		return NULL;
	/* Such a query may be the one that reads or changes the settings. */
	if (query->rtable == NIL && !query->hasSubLinks)
		return NULL;

	struct fl_injection *injection = palloc0(sizeof(*injection));
	struct fl_planning *planning = &injection->top;
	struct fl_spec_term *plan = NULL;
	struct fl_spec_error error;

	forget_last_statement();
	if (!parse_rows(rows_setting, &planning->rows, &error) ||
	    (has_plan && !parse_plan(plan_setting, &plan, &error)))
		elog(ERROR, "flowloss accepted a setting that it cannot parse: %s", error.cause);
	if (plan)
		fl_pin_begin(&planning->pin, plan);
	planning->confine = confine_setting && has_rows;
	planning->bushy = bushy_setting;
	if ((cursor_options & CURSOR_OPT_FAST_PLAN) && cursor_tuple_fraction < 1)
		planning->tuple_fraction = Max(cursor_tuple_fraction, 1e-10);
	return injection;
}

struct fl_injection *fl_inject_begin(const Query *query, const char *text pg_attribute_unused(),
				     int cursor_options)
{
	struct fl_injection *injection = start_planning(query, cursor_options);

	nesting++;
	if (!injection)
		return NULL;
	planned = injection;
	injection->owns_search = injection->top.confine || injection->top.pin.tree;
	injection->user_from_limit = from_collapse_limit;
	injection->user_join_limit = join_collapse_limit;
	/* Our searches must be handed all tables at once. */
	if (injection->owns_search)
		from_collapse_limit = join_collapse_limit = INT_MAX;
	return injection;
}

void fl_inject_end(struct fl_injection *injection)
{
	nesting--;
	if (!injection)
		return;
	planned = NULL;
	if (injection->owns_search) {
		from_collapse_limit = injection->user_from_limit;
		join_collapse_limit = injection->user_join_limit;
		fl_pin_upper_end(&injection->top.pin);
	}
}

static void on_run(QueryDesc *query, ScanDirection direction,
		   uint64 count FL_EXECUTE_ONCE_PARAMETER)
{
	nesting++;
	PG_TRY();
	{
		(next_hook.run ? next_hook.run : standard_ExecutorRun)(
			query, direction, count FL_EXECUTE_ONCE_ARGUMENT);
	}
	PG_FINALLY();
	{
		nesting--;
	}
	PG_END_TRY();
}

static void on_finish(QueryDesc *query)
{
	nesting++;
	PG_TRY();
	{
		(next_hook.finish ? next_hook.finish : standard_ExecutorFinish)(query);
	}
	PG_FINALLY();
	{
		nesting--;
	}
	PG_END_TRY();
}

static void define_settings(void)
{
	const int report_flags = GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE | GUC_NO_RESET_ALL;

	DefineCustomStringVariable("flowloss.rows", "Sub-plans and their row counts.",
				   "For example: a=1; b=20; a b=5", &rows_setting, "", PGC_USERSET,
				   0, check_rows, NULL, NULL);
	DefineCustomBoolVariable("flowloss.confine", "Builds only the sub-plans in flowloss.rows.",
				 NULL, &confine_setting, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("flowloss.bushy", "Lets a confined search join two joins.", NULL,
				 &bushy_setting, true, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomStringVariable("flowloss.plan", "The plan to use.",
				   "For example: HashJoin(SeqScan(a) SeqScan(b))", &plan_setting,
				   "", PGC_USERSET, 0, check_plan, NULL, NULL);
	DefineCustomStringVariable("flowloss.last_rows",
				   "Rows and cost of each listed sub-plan, as last planned.", NULL,
				   &last.rows_variable, "", PGC_INTERNAL, report_flags, NULL, NULL,
				   show_last_rows);
	DefineCustomStringVariable(
		"flowloss.last_plan", "The plan last chosen, as a value for flowloss.plan.", NULL,
		&last.plan_variable, "", PGC_INTERNAL, report_flags, NULL, NULL, show_last_plan);
}

void fl_inject_init(void)
{
	/* NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): the server's macro
	 */
	last.memory = AllocSetContextCreate(TopMemoryContext, "flowloss", ALLOCSET_DEFAULT_SIZES);
	define_settings();

	next_hook.upper = create_upper_paths_hook;
	create_upper_paths_hook = on_upper;
	next_hook.run = ExecutorRun_hook;
	ExecutorRun_hook = on_run;
	next_hook.finish = ExecutorFinish_hook;
	ExecutorFinish_hook = on_finish;
}
