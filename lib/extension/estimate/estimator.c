/* The time limit is kept by a clock that runs only inside the estimator. Tables may use half of
 * what is left, and if they need more the block gets exactly the stock plan. If the limit passes
 * later, the remaining joins get the planner's selectivities. */
#include "extension/estimate/estimator.h"

#include "access/transam.h"
#include "utils/memutils.h"

#include "extension/model/installed.h"
#include "extension/settings.h"
#include "extension/store/exceptions.h"

/* A scan of one table that costs less is not worth a look at the sample. */
static const Cost CHEAP_SCAN = 200;

/* Memory is kept from one statement to the next. Given back to the system each time, it would come
 * again in page faults that cost a third as much as estimating. Only a generation context puts
 * large arrays in the block that it keeps. */
enum { KEPT_BYTES = 512 * 1024 };
static MemoryContext spare_memory;

pg_attribute_hot void fl_estimation_begin(struct fl_estimation *estimation, const Query *query)
{
	*estimation = (struct fl_estimation){ .query = query, .report = fl_report_for(query) };
}

pg_attribute_hot void fl_estimation_end(struct fl_estimation *estimation)
{
	if (!estimation->is_started)
		return;
	if (spare_memory) {
		MemoryContextDelete(estimation->memory);
	} else {
		MemoryContextReset(estimation->memory);
		spare_memory = estimation->memory;
	}
	fl_cache_leave();
}

static void start(struct fl_estimation *estimation)
{
	if (!spare_memory)
		spare_memory =
			GenerationContextCreate(TopMemoryContext, "flowloss estimates", KEPT_BYTES,
						KEPT_BYTES, ALLOCSET_DEFAULT_MAXSIZE);
	estimation->memory = spare_memory;
	spare_memory = NULL;
	estimation->limit = fl_settings.time_limit / 1000;
	estimation->is_started = true;
	fl_cache_enter();
	estimation->is_exception = fl_is_exception(estimation->query);
}

static MemoryContext resume(struct fl_estimation *estimation)
{
	estimation->resumed = fl_clock_seconds();
	if (!estimation->is_started)
		start(estimation);
	return MemoryContextSwitchTo(estimation->memory);
}

static void suspend(struct fl_estimation *estimation, MemoryContext caller)
{
	MemoryContextSwitchTo(caller);
	estimation->spent = fl_time_spent(estimation);
}

uint64 fl_tables_of(const struct fl_estimator *estimator, Relids relids)
{
	uint64 tables = 0;

	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
		if (estimator->index_of[relid] >= 0)
			tables |= fl_bit(estimator->index_of[relid]);
	return tables;
}

static bool is_users_table(const RangeTblEntry *entry)
{
	return entry->rtekind == RTE_RELATION && entry->relid >= FirstNormalObjectId;
}

/* This is all that a simple statement pays. */
static bool is_worth_a_look(const PlannerInfo *root, const RelOptInfo *planned)
{
	int only;

	if (!bms_get_singleton_member(root->all_baserels, &only)) {
		for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
			if (is_users_table(root->simple_rte_array[relid]))
				return true;
		return false;
	}
	if (!fl_settings.enable || !is_users_table(root->simple_rte_array[only]) ||
	    !root->simple_rel_array[only]->baserestrictinfo)
		return false;
	/* Paths are in order of cost. */
	return !planned->pathlist ||
	       ((Path *)linitial(planned->pathlist))->total_cost >= CHEAP_SCAN;
}

static const SpecialJoinInfo *scope_of(const PlannerInfo *root, int relid)
{
	const SpecialJoinInfo *innermost = NULL;
	ListCell *cell;

	foreach(cell, root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);

		if (bms_is_member(relid, join->syn_righthand) &&
		    (!innermost || bms_is_subset(join->syn_righthand, innermost->syn_righthand)))
			innermost = join;
	}
	return innermost;
}

static struct fl_estimator *list_tables(struct fl_estimation *estimation, PlannerInfo *root)
{
	struct fl_estimator *estimator = palloc0(sizeof(*estimator));

	estimator->estimation = estimation;
	estimator->root = root;
	estimator->tables =
		palloc0(bms_num_members(root->all_baserels) * sizeof(*estimator->tables));
	estimator->index_of = palloc(root->simple_rel_array_size * sizeof(int));
	memset(estimator->index_of, -1, root->simple_rel_array_size * sizeof(int));
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;) {
		const RangeTblEntry *entry = root->simple_rte_array[relid];

		estimator->index_of[relid] = estimator->table_count;
		estimator->tables[estimator->table_count++] = (struct fl_estimated_table){
			.rel = root->simple_rel_array[relid],
			.table = is_users_table(entry) ? entry->relid : InvalidOid,
			.scope = scope_of(root, relid),
		};
	}
	return estimator;
}

/* Returns why the block is left alone, or NULL. */
static const char *estimate_tables(struct fl_estimator *estimator)
{
	struct fl_estimation *estimation = estimator->estimation;
	const double limit = estimation->limit;

	if (estimation->is_exception)
		return "the query is in flowloss.exceptions";
	estimation->limit = (estimation->spent + limit) / 2;
	for (int i = 0; i < estimator->table_count && fl_time_spent(estimation) < estimation->limit;
	     i++)
		fl_estimate_table(estimator, i);

	const bool is_late = fl_time_spent(estimation) >= estimation->limit;

	estimation->limit = limit;
	return is_late ? "flowloss.time_limit was reached" : NULL;
}

static bool prepare(struct fl_estimator *estimator)
{
	struct fl_estimation *estimation = estimator->estimation;

	if (estimator->table_count > 1) {
		fl_find_equalities(estimator);
		fl_record_links(estimator);
	}
	if (estimation->report ? fl_report_is_of_stock(estimation->report)
			       : !fl_settings.enable || !OidIsValid(fl_own_table("synopsis")))
		return false;
	estimator->join_tables = palloc0(estimator->table_count * sizeof(*estimator->join_tables));
	estimator->problem = estimate_tables(estimator);
	if (estimator->problem) {
		estimator->covered = 0;
		memset(estimator->join_tables, 0,
		       estimator->table_count * sizeof(*estimator->join_tables));
	}
	if (!estimator->covered && !estimation->report)
		return false;
	estimation->model = fl_installed_model();
	fl_start_joins(estimator);
	return true;
}

pg_attribute_hot struct fl_estimator *
fl_estimator_begin(struct fl_estimation *estimation, PlannerInfo *root, const RelOptInfo *planned)
{
	if ((!estimation->report && !is_worth_a_look(root, planned)) ||
	    bms_num_members(root->all_baserels) > FL_MAX_JOIN_TABLES)
		return NULL;

	MemoryContext caller = resume(estimation);
	struct fl_estimator *estimator = list_tables(estimation, root);
	const bool is_used = prepare(estimator);

	suspend(estimation, caller);
	return is_used ? estimator : NULL;
}

bool fl_estimate_rows(struct fl_estimator *estimator, RelOptInfo *rel,
		      const struct fl_join_pair *pair, double *rows)
{
	const uint64 tables = fl_tables_of(estimator, rel->relids);
	const struct fl_subplan *subplan = fl_find_subplan(estimator, tables);

	if (!subplan && pair && estimator->estimation->spent >= estimator->estimation->limit &&
	    estimator->covered)
		return false;
	if (!subplan) {
		MemoryContext caller = resume(estimator->estimation);

		subplan = fl_estimate_subplan(estimator, rel, tables, pair);
		suspend(estimator->estimation, caller);
	}
	*rows = subplan->given;
	return subplan->is_estimated;
}
