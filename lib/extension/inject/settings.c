/* The settings of flowloss-module(7). */
#include "extension/inject/planning.h"

#include <math.h>

#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

struct fl_inject_settings fl_inject_settings;

/* What flowloss.last_rows and flowloss.last_plan show. */
static struct {
	MemoryContext memory;
	struct fl_subplan_report *reports;
	size_t report_count;
	const char *plan;
	char *rows_variable; /* the server wants a variable behind every setting */
	char *plan_variable;
} last;

static struct fl_spec_subplan *room_for_subplans(const char *text)
{
	return palloc(fl_spec_rows_capacity(text) * sizeof(struct fl_spec_subplan));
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
	struct fl_spec_rows rows = { .subplans = room_for_subplans(*value), .next_block = 1 };
	struct fl_spec_error error;
	bool valid = true;

	while (valid && rows.next_block != 0) {
		CHECK_FOR_INTERRUPTS();
		valid = fl_spec_parse_rows(*value, rows.next_block, &rows, &error);
	}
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
	for (size_t i = 0; i < last.report_count; i++) {
		double_to_shortest_decimal_buf(last.reports[i].rows, rows);
		double_to_shortest_decimal_buf(last.reports[i].cost, cost);
		appendStringInfo(&text, "%s%s %s", i > 0 ? ";" : "", rows, cost);
	}
	return text.data;
}

static const char *show_last_plan(void)
{
	return last.plan ? last.plan : "";
}

void fl_settings_define(void)
{
	const int report_flags = GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE | GUC_NO_RESET_ALL;

	/* NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): not our macro */
	last.memory = AllocSetContextCreate(TopMemoryContext, "flowloss", ALLOCSET_DEFAULT_SIZES);
	DefineCustomStringVariable("flowloss.rows", "Sub-plans and their row counts.",
				   "For example: a=1; b=20; a b=5", &fl_inject_settings.rows, "",
				   PGC_USERSET, 0, check_rows, NULL, NULL);
	DefineCustomBoolVariable("flowloss.confine", "Builds only the sub-plans in flowloss.rows.",
				 NULL, &fl_inject_settings.confine, false, PGC_USERSET, 0, NULL,
				 NULL, NULL);
	DefineCustomBoolVariable("flowloss.bushy", "Lets a confined search join two joins.", NULL,
				 &fl_inject_settings.bushy, true, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomStringVariable(
		"flowloss.plan", "The plan to use.", "For example: HashJoin(SeqScan(a) SeqScan(b))",
		&fl_inject_settings.plan, "", PGC_USERSET, 0, check_plan, NULL, NULL);
	DefineCustomStringVariable("flowloss.last_rows",
				   "Rows and cost of each listed sub-plan, as last planned.", NULL,
				   &last.rows_variable, "", PGC_INTERNAL, report_flags, NULL, NULL,
				   show_last_rows);
	DefineCustomStringVariable(
		"flowloss.last_plan", "The plan last chosen, as a value for flowloss.plan.", NULL,
		&last.plan_variable, "", PGC_INTERNAL, report_flags, NULL, NULL, show_last_plan);
}

void fl_settings_read_rows(int block, struct fl_spec_rows *rows)
{
	struct fl_spec_error error;

	rows->subplans = room_for_subplans(fl_inject_settings.rows);
	if (!fl_spec_parse_rows(fl_inject_settings.rows, block, rows, &error))
		elog(ERROR, "flowloss.rows was accepted, but %s", error.cause);
	rows->subplans = repalloc(rows->subplans,
				  Max(rows->subplan_count, 1) * sizeof(struct fl_spec_subplan));
}

const struct fl_spec_term *fl_settings_read_plan(void)
{
	struct fl_spec_term *plan = NULL;
	struct fl_spec_error error;

	if (!fl_spec_is_blank(fl_inject_settings.plan) &&
	    !parse_plan(fl_inject_settings.plan, &plan, &error))
		elog(ERROR, "flowloss.plan was accepted, but %s", error.cause);
	return plan;
}

struct fl_subplan_report *fl_settings_start_report(size_t count)
{
	last.report_count = 0;
	last.plan = NULL;
	MemoryContextReset(last.memory);
	last.reports = MemoryContextAlloc(last.memory, count * sizeof(*last.reports));
	while (last.report_count < count)
		last.reports[last.report_count++] = (struct fl_subplan_report){ NAN, NAN };
	return last.reports;
}

void fl_settings_report_plan(const char *plan)
{
	last.plan = MemoryContextStrdup(last.memory, plan);
}
