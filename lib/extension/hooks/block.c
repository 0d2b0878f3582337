/* A block's aliases, and the choice between injected and estimated rows. */
#include "extension/hooks/block.h"

#include "mb/pg_wchar.h"
#include "optimizer/optimizer.h"

#include "extension/estimate/estimate.h"
#include "extension/inject/inject.h"

static bool is_taken(const char *const *aliases, int count, const char *alias)
{
	for (int relid = 1; relid < count; relid++)
		if (aliases[relid] && strcmp(aliases[relid], alias) == 0)
			return true;
	return false;
}

static const char *numbered_alias(const char *const *aliases, int count, const char *alias)
{
	for (int number = 1;; number++) {
		const char *suffix = psprintf("_%d", number);
		int room = NAMEDATALEN - 1 - (int)strlen(suffix);
		const char *candidate = psprintf(
			"%.*s%s", pg_mbcliplen(alias, (int)strlen(alias), room), alias, suffix);

		if (!is_taken(aliases, count, candidate))
			return candidate;
	}
}

const char **fl_block_aliases(const PlannerInfo *root)
{
	int count = root->simple_rel_array_size;
	const char **aliases = palloc0(count * sizeof(*aliases));

	/* Every alias goes to its first bearer before any number is given, so that a table
	 * which the query itself calls "t_1" keeps that name. */
	for (int pass = 0; pass < 2; pass++) {
		for (int relid = 1; relid < count; relid++) {
			const RelOptInfo *rel = root->simple_rel_array[relid];

			if (!rel || rel->reloptkind != RELOPT_BASEREL || aliases[relid])
				continue;

			const char *alias = root->simple_rte_array[relid]->eref->aliasname;

			if (!is_taken(aliases, count, alias))
				aliases[relid] = alias;
			else if (pass == 1)
				aliases[relid] = numbered_alias(aliases, count, alias);
		}
	}
	return aliases;
}

SpecialJoinInfo *fl_inner_join_info(Relids left, Relids right)
{
	SpecialJoinInfo *join = makeNode(SpecialJoinInfo);

	join->jointype = JOIN_INNER;
	join->min_lefthand = join->syn_lefthand = left;
	join->min_righthand = join->syn_righthand = right;
	return join;
}

bool fl_block_resize(struct fl_block *block, RelOptInfo *rel, const struct fl_join_pair *pair)
{
	double rows;
	bool injected = block->injection && fl_inject_rows(block->injection, rel, &rows);

	if (!injected &&
	    !(block->estimator && fl_estimate_rows(block->estimator, rel, pair, &rows)))
		return false;
	/* What the planner has proved empty stays so. */
	if (IS_DUMMY_REL(rel))
		return false;
	if (IS_SIMPLE_REL(rel))
		block->tables[rel->relid].injected = injected;
	if (rel->rows == clamp_row_est(rows))
		return false;
	rel->rows = clamp_row_est(rows);
	return true;
}
