/* The listed sub-plans of a query block. */
#include "extension/inject/planning.h"

#include "common/hashfn.h"
#include "optimizer/optimizer.h"
#include "port/pg_bitutils.h"

#define SH_PREFIX listed
#define SH_ELEMENT_TYPE struct fl_listed_subplan
#define SH_KEY_TYPE uint64
#define SH_KEY aliases
#define SH_HASH_KEY(table, key) murmurhash32((uint32)(key) ^ murmurhash32((uint32)((key) >> 32)))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

void fl_subplans_index(struct fl_planning *planning)
{
	planning->subplans =
		listed_create(CurrentMemoryContext, 2 * planning->rows.subplan_count + 1, NULL);
	for (size_t i = 0; i < planning->rows.subplan_count; i++) {
		const struct fl_spec_subplan *subplan = &planning->rows.subplans[i];
		bool repeated;
		struct fl_listed_subplan *entry =
			listed_insert(planning->subplans, subplan->aliases, &repeated);

		if (repeated)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("sub-plan %zu of flowloss.rows repeats an earlier one",
				       subplan->position + 1));
		entry->rows = subplan->rows;
		entry->position = subplan->position;
		entry->rel = NULL;
	}
}

struct fl_listed_subplan *fl_subplan_find(const struct fl_planning *planning, uint64 aliases)
{
	return listed_lookup(planning->subplans, aliases);
}

static const struct fl_listed_subplan *subplan_of(const struct fl_planning *planning,
						  const RelOptInfo *rel)
{
	bool exact;
	uint64 aliases = fl_aliases_of(planning, rel, &exact);

	return exact ? fl_subplan_find(planning, aliases) : NULL;
}

bool fl_inject_rows(const struct fl_planning *planning, const RelOptInfo *rel, double *rows)
{
	const struct fl_listed_subplan *subplan = subplan_of(planning, rel);

	if (!subplan || subplan->rows == FL_SPEC_OWN_ROWS)
		return false;
	*rows = subplan->rows;
	return true;
}

void fl_subplans_size_arms(const struct fl_planning *planning)
{
	const PlannerInfo *root = planning->root;
	double rows;

	for (int relid = 1; relid < root->simple_rel_array_size; relid++) {
		RelOptInfo *rel = root->simple_rel_array[relid];

		if (!rel || !IS_OTHER_REL(rel) || IS_DUMMY_REL(rel) ||
		    !fl_inject_rows(planning, rel, &rows))
			continue;

		const double added = clamp_row_est(rows) - rel->rows;

		rel->rows = clamp_row_est(rows);
		while (IS_OTHER_REL(rel)) {
			rel = root->simple_rel_array[root->append_rel_array[rel->relid]
							     ->parent_relid];
			rel->rows = clamp_row_est(rel->rows + added);
		}
	}
}

static void report(const struct fl_planning *planning, const RelOptInfo *rel,
		   struct fl_subplan_report *reports)
{
	const struct fl_listed_subplan *subplan = rel ? subplan_of(planning, rel) : NULL;

	if (subplan && rel->cheapest_total_path)
		reports[subplan->position] =
			(struct fl_subplan_report){ rel->rows,
						    rel->cheapest_total_path->total_cost };
}

void fl_subplans_report(const struct fl_planning *planning, struct fl_subplan_report *reports)
{
	const PlannerInfo *root = planning->root;
	ListCell *cell;

	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		report(planning, root->simple_rel_array[relid], reports);
	foreach(cell, root->join_rel_list)
		report(planning, lfirst(cell), reports);
}
