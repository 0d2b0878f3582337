/* The rows of joins.
 *
 * The planner sizes a join and makes its first paths in one step, and only then calls a hook. So
 * the hook sets the rows and corrects those first paths. For injected rows it has them made again
 * instead, which is slower but gives exactly the plan that the planner itself would. */
#include "extension/hooks/block.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

/* In a partitionwise join, each join of partitions gets a share of the whole join's rows: the mean
 * of its partitions' shares of their tables, so that the shares add up to one. */
static bool resize_partition_join(PlannerInfo *root, RelOptInfo *join)
{
	const RelOptInfo *whole = find_join_rel(root, join->top_parent_relids);
	double shares = 0;
	int count = 0;

	for (int relid = -1; (relid = bms_next_member(join->relids, relid)) >= 0;) {
		const RelOptInfo *partition = root->simple_rel_array[relid];

		if (!partition || !partition->top_parent_relids)
			continue;
		shares += partition->rows /
			  find_base_rel(root, bms_singleton_member(partition->top_parent_relids))
				  ->rows;
		count++;
	}
	if (!whole || count == 0)
		return false;

	double rows = clamp_row_est(whole->rows * shares / count);
	bool changed = join->rows != rows;

	join->rows = rows;
	return changed;
}

/* How many processes share a partial path's rows, as the planner reckons. */
static double parallel_divisor(const Path *path)
{
	const double leader = parallel_leader_participation ? 1 - 0.3 * path->parallel_workers : 0;

	return path->parallel_workers + Max(leader, 0);
}

static double rows_of_path(PlannerInfo *root, RelOptInfo *join, const struct fl_join_pair *pair,
			   const JoinPath *path)
{
	ParamPathInfo *probe = path->path.param_info;

	if (probe && !list_member_ptr(join->ppilist, probe)) {
		probe->ppi_rows = get_parameterized_joinrel_size(root, join, path->outerjoinpath,
								 path->innerjoinpath, pair->join,
								 path->joinrestrictinfo);
		join->ppilist = lappend(join->ppilist, probe);
	}

	const double rows = probe ? probe->ppi_rows : join->rows;

	return path->path.parallel_workers > 0 ? clamp_row_est(rows / parallel_divisor(&path->path))
					       : rows;
}

/* A join's own rows enter the cost of its paths only through its output columns. That is the same
 * for all of them, so those that have lost would lose again. */
static void correct_paths(PlannerInfo *root, RelOptInfo *join, const struct fl_join_pair *pair,
			  List *paths)
{
	ListCell *cell;

	foreach(cell, paths) {
		Path *path = lfirst(cell);

		if (!IsA(path, NestPath) && !IsA(path, HashPath) && !IsA(path, MergePath))
			continue;

		const double rows = rows_of_path(root, join, pair, (JoinPath *)path);

		path->total_cost += path->pathtarget->cost.per_tuple * (rows - path->rows);
		path->rows = rows;
	}
}

bool fl_joins_resize(struct fl_block *block, RelOptInfo *join, const struct fl_join_pair *pair,
		     JoinType type)
{
	/* A foreign server offers its path for a join only once. */
	if (join->fdwroutine && !block->injection)
		return false;
	if (IS_OTHER_REL(join) ? !resize_partition_join(block->root, join)
			       : block->joins_are_sized || !fl_block_resize(block, join, pair))
		return false;
	join->ppilist = NIL;
	if (!block->injection) {
		correct_paths(block->root, join, pair, join->pathlist);
		correct_paths(block->root, join, pair, join->partial_pathlist);
		return false;
	}
	join->pathlist = NIL;
	join->partial_pathlist = NIL;
	add_paths_to_joinrel(block->root, join, pair->outer, pair->inner, type, pair->join,
			     pair->clauses);
	return true;
}

bool fl_joins_are_inner(const PlannerInfo *root)
{
	return !root->join_info_list && !root->hasLateralRTEs && !root->placeholder_list;
}

RelOptInfo *fl_joins_size_before_paths(struct fl_block *block, RelOptInfo *left, RelOptInfo *right)
{
	struct fl_join_pair pair = { left, right, fl_inner_join_info(left->relids, right->relids) };
	RelOptInfo *join = fl_build_inner_join(block->root, left, right, pair.join, &pair.clauses);

	fl_block_resize(block, join, &pair);
	return join;
}

static bool has_foreign_table(const PlannerInfo *root)
{
	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		if (root->simple_rel_array[relid] && root->simple_rel_array[relid]->fdwroutine)
			return true;
	return false;
}

/* Before 17, a join with a gate (a condition that uses no table, such as current_user = 'ann') is
 * kept from the hook, because a path that replaces the join with a scan would lose the gate. We
 * add no such path, so we tell the planner for the time of the search that there are no gates.
 * Foreign servers do add such paths, and read the same flag. */
void fl_joins_begin_search(struct fl_block *block)
{
	block->hides_gates = FL_GATES_SKIP_JOIN_HOOK && block->root->hasPseudoConstantQuals &&
			     !has_foreign_table(block->root);
	if (block->hides_gates)
		block->root->hasPseudoConstantQuals = false;
}

void fl_joins_end_search(struct fl_block *block)
{
	if (block->hides_gates)
		block->root->hasPseudoConstantQuals = true;
	block->hides_gates = false;
}

bool fl_joins_hide_from_others(const struct fl_block *block, List *clauses)
{
	ListCell *cell;

	if (!block->hides_gates)
		return false;
	foreach(cell, clauses)
		if (lfirst_node(RestrictInfo, cell)->pseudoconstant)
			return true;
	return false;
}
