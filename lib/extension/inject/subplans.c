/* The listed sub-plans, matched to the query's tables. */
#include "extension/inject/planning.h"

#include <math.h>

#include "catalog/pg_class.h"
#include "common/hashfn.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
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

static void refuse_table(const char *alias, const char *kind) pg_attribute_noreturn();

static void refuse_table(const char *alias, const char *kind)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("\"%s\" is %s: flowloss plans only plain tables and materialized views",
		       alias, kind));
}

RelOptInfo *fl_find_table(PlannerInfo *root, const char *alias)
{
	RelOptInfo *found = NULL;

	for (int relid = 1; relid < root->simple_rel_array_size; relid++) {
		const RangeTblEntry *entry = root->simple_rte_array[relid];
		RelOptInfo *rel = root->simple_rel_array[relid];

		if (!entry || strcmp(entry->eref->aliasname, alias) != 0)
			continue;
		if (entry->rtekind == RTE_SUBQUERY)
			refuse_table(alias, "a view or subquery");
		if (!rel || rel->reloptkind != RELOPT_BASEREL)
			continue;
		if (found)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_ALIAS),
				errmsg("two tables of the query have the alias \"%s\"", alias));
		found = rel;
	}
	if (!found)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
			errmsg("the query has no table with the alias \"%s\"", alias),
			errhint("flowloss.rows and flowloss.plan apply to every query until they are reset."));
	return found;
}

const char *fl_unsupported_table_kind(PlannerInfo *root, const RelOptInfo *rel)
{
	const RangeTblEntry *entry = root->simple_rte_array[rel->relid];

	if (entry->rtekind != RTE_RELATION)
		return "not a table";
	if (entry->relkind == RELKIND_PARTITIONED_TABLE)
		return "a partitioned table";
	if (entry->relkind == RELKIND_FOREIGN_TABLE)
		return "a foreign table";
	if (entry->inh)
		return "a table with inheritance children";
	return entry->tablesample ? "a table sample" : NULL;
}

void fl_require_plain_table(PlannerInfo *root, const RelOptInfo *rel)
{
	const char *kind = fl_unsupported_table_kind(root, rel);

	if (kind)
		refuse_table(root->simple_rte_array[rel->relid]->eref->aliasname, kind);
}

static void index_subplans(struct fl_planning *planning)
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
				       i + 1));
		entry->rows = subplan->rows;
		entry->built = false;
	}
}

void fl_subplans_bind(struct fl_planning *planning, PlannerInfo *root)
{
	planning->root = root;
	planning->alias_bits = palloc0(root->simple_rel_array_size * sizeof(uint64));
	for (int i = 0; i < planning->rows.alias_count; i++) {
		const RelOptInfo *rel = fl_find_table(root, planning->rows.aliases[i]);

		planning->alias_relids[i] = (int)rel->relid;
		planning->alias_bits[rel->relid] = UINT64CONST(1) << i;
	}
	index_subplans(planning);
}

struct fl_listed_subplan *fl_subplan_find(const struct fl_planning *planning, uint64 aliases)
{
	return listed_lookup(planning->subplans, aliases);
}

bool fl_inject_rows(const struct fl_planning *planning, const RelOptInfo *rel, double *rows)
{
	uint64 aliases = 0;

	for (int relid = -1; (relid = bms_next_member(rel->relids, relid)) >= 0;) {
		if (planning->alias_bits[relid] == 0)
			return false;
		aliases |= planning->alias_bits[relid];
	}

	const struct fl_listed_subplan *subplan = fl_subplan_find(planning, aliases);

	if (!subplan || subplan->rows == FL_SPEC_OWN_ROWS)
		return false;
	if (IS_SIMPLE_REL(rel))
		fl_require_plain_table(planning->root, rel);
	*rows = subplan->rows;
	return true;
}

static const RelOptInfo *find_built_rel(const struct fl_planning *planning, uint64 aliases)
{
	Relids relids = NULL;
	int relid;

	for (; aliases != 0; aliases &= aliases - 1)
		relids = bms_add_member(relids,
					planning->alias_relids[pg_rightmost_one_pos64(aliases)]);

	const RelOptInfo *rel = bms_get_singleton_member(relids, &relid)
					? find_base_rel(planning->root, relid)
					: find_join_rel(planning->root, relids);

	bms_free(relids);
	return rel;
}

void fl_subplans_report(const struct fl_planning *planning, struct fl_outcome *outcomes)
{
	for (size_t i = 0; i < planning->rows.subplan_count; i++) {
		const RelOptInfo *rel =
			find_built_rel(planning, planning->rows.subplans[i].aliases);

		if (rel && rel->cheapest_total_path)
			outcomes[i] = (struct fl_outcome){ rel->rows,
							   rel->cheapest_total_path->total_cost };
		else
			outcomes[i] = (struct fl_outcome){ NAN, NAN };
	}
}
