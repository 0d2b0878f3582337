/* A table's rows under its filters. A partitioned table has one synopsis for all its partitions,
 * and the sampled rows of those that the query does not read are left out. */
#include "extension/estimate/estimator.h"

#include <math.h>

#include "access/table.h"
#include "optimizer/optimizer.h"

#include "extension/store/freshness.h"
#include "extension/store/privacy.h"

/* The partitions that the query reads. */
struct reading {
	struct fl_freshness freshness;
	bool *is_read; /* by source of the synopsis */
	size_t read_count;
	double planner_rows; /* before the filters */
};

static void add_source(struct reading *reading, const struct fl_summary *summary,
		       const RangeTblEntry *entry, const RelOptInfo *rel)
{
	Relation source = table_open(entry->relid, NoLock);
	const struct fl_source now = fl_source_state(source, rel->pages, rel->tuples);
	const int index = fl_freshness_add(&reading->freshness, summary, &now);

	table_close(source, NoLock);
	reading->planner_rows += rel->tuples;
	if (index >= 0 && !reading->is_read[index]) {
		reading->is_read[index] = true;
		reading->read_count++;
	}
}

static bool descends_from(const PlannerInfo *root, int relid, Index ancestor)
{
	for (const AppendRelInfo *link; (link = root->append_rel_array[relid]);) {
		if (link->parent_relid == ancestor)
			return true;
		relid = (int)link->parent_relid;
	}
	return false;
}

static struct reading find_sources(const PlannerInfo *root, const RelOptInfo *rel,
				   const struct fl_summary *summary)
{
	struct reading reading = { .is_read = palloc0(summary->head.source_count + 1) };

	if (!root->simple_rte_array[rel->relid]->inh) {
		add_source(&reading, summary, root->simple_rte_array[rel->relid], rel);
		return reading;
	}
	for (int relid = (int)rel->relid + 1;
	     root->append_rel_array && relid < root->simple_rel_array_size; relid++) {
		RelOptInfo *child = root->simple_rel_array[relid];

		if (child && !root->simple_rte_array[relid]->inh &&
		    descends_from(root, relid, rel->relid) && !IS_DUMMY_REL(child))
			add_source(&reading, summary, root->simple_rte_array[relid], child);
	}
	return reading;
}

/* Marks the rows of unread partitions as absent. Returns how many rows the others stand for. */
static double leave_out_unread(const struct fl_synopsis *synopsis, const struct reading *reading,
			       uint8 *verdicts)
{
	const struct fl_summary_head *head = &synopsis->summary.head;
	double rows = 0;

	memset(verdicts, FL_ROW_PASSES, head->sampled);
	if (reading->read_count == head->source_count)
		return head->rows;
	for (size_t i = 0; i < head->sampled; i++) {
		if (reading->is_read[synopsis->sample.source_of[i]])
			rows += synopsis->sample.weights[i];
		else
			verdicts[i] = FL_ROW_ABSENT;
	}
	return rows;
}

/* Divides the planner's selectivity between the filters that were tried and the rest. */
static void share_selectivity(struct fl_filtering *filtering, double planner_rows)
{
	const RelOptInfo *rel = filtering->table->rel;
	const double all = fmin(rel->rows / fmax(planner_rows, 1), 1);
	struct fl_filter_outcome *outcome = &filtering->outcome;

	outcome->other_share =
		!filtering->others ? 1
		: !filtering->tried
			? all
			: clauselist_selectivity(filtering->estimator->root, filtering->others, 0,
						 JOIN_INNER, NULL);
	outcome->planner_share =
		filtering->tried ? fmin(all / fmax(outcome->other_share, 1e-12), 1) : 1;
}

static double largest_spread(const struct fl_estimator *estimator, int index)
{
	const struct fl_summary *summary = &estimator->tables[index].synopsis->summary;
	double spread = 1;

	for (size_t i = 0; i < summary->head.key_count; i++) {
		const struct fl_block_column first = { (uint8)index,
						       summary->keys[i].name.columns[0] };

		if (summary->keys[i].name.columns[1] == 0 &&
		    fl_class_of(&estimator->equalities, first) >= 0)
			spread = fmax(spread, summary->keys[i].spread);
	}
	return spread;
}

/* Returns why the synopsis cannot be used, or NULL. */
static const char *use_synopsis(struct fl_estimator *estimator, int index)
{
	struct fl_estimated_table *table = &estimator->tables[index];
	const struct fl_synopsis *synopsis = table->synopsis;
	const struct fl_summary *summary = &synopsis->summary;
	const char *problem = fl_privacy_problem(estimator->root, table->rel);

	estimator->root->glob->dependsOnRole = true;
	if (problem)
		return problem;

	const struct reading reading = find_sources(estimator->root, table->rel, summary);
	const struct fl_freshness *freshness = &reading.freshness;

	if ((problem = fl_freshness_problem(freshness)))
		return problem;

	struct fl_filtering filtering = { estimator, table,
					  .verdicts = palloc(summary->head.sampled) };
	const double represented = leave_out_unread(synopsis, &reading, filtering.verdicts);

	if (represented == 0)
		return "no row of these partitions was sampled";
	filtering.outcome.growth = freshness->rows_now / represented;
	filtering.outcome.added = fmin(freshness->inserted, freshness->rows_now) / represented;
	filtering.outcome.changed = fl_freshness_changed(freshness);
	fl_run_filters(&filtering);
	share_selectivity(&filtering, reading.planner_rows);

	const struct fl_passing passing =
		fl_passing_rows(summary, synopsis->sample.weights, &filtering.outcome, &fl_palloc);

	estimator->join_tables[index] =
		(struct fl_join_table){ summary, &synopsis->sample, synopsis->blends, passing,
					freshness->rows_now / freshness->rows_then };
	table->other_filters = list_length(filtering.others);
	table->evidence = (struct fl_table_evidence){
		.rows = freshness->rows_now,
		.estimate = passing.total,
		.postgres = table->rel->rows,
		.sampled = summary->head.sampled * freshness->rows_then / summary->head.rows,
		.passed = (double)passing.passed,
		.degree_spread = largest_spread(estimator, index),
	};
	return NULL;
}

void fl_estimate_table(struct fl_estimator *estimator, int index)
{
	struct fl_estimated_table *table = &estimator->tables[index];
	const RangeTblEntry *entry = estimator->root->simple_rte_array[table->rel->relid];

	if (!OidIsValid(table->table) || entry->relkind == RELKIND_FOREIGN_TABLE)
		table->problem = entry->rtekind == RTE_RELATION ? "a system or foreign table"
								: "not a table";
	else if (entry->tablesample)
		table->problem = "TABLESAMPLE";
	else if (IS_DUMMY_REL(table->rel))
		table->problem = "the planner has proved it empty";
	else
		table->synopsis = fl_cache_synopsis(table->table, &table->problem);
	if (table->synopsis)
		table->problem = use_synopsis(estimator, index);
	if (table->problem)
		table->synopsis = NULL;
	else
		estimator->covered |= fl_bit(index);
}
