/* The rows of joins.
 *
 * The planner sizes a join and makes its first paths in one step, and only then calls a hook. So
 * the hook sets the rows and corrects those first paths. For injected rows it has them made again
 * instead, which is slower but gives exactly the plan that the planner itself would. */
#include "extension/hooks/block.h"

#include <math.h>

#include "foreign/fdwapi.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

/* In a partitionwise join, each join of partitions gets a share of the whole join's rows: the mean
 * of its partitions' shares of their tables, so that the shares add up to one. */
static double share_of_partition_join(PlannerInfo *root, const RelOptInfo *join)
{
	double shares = 0;
	int count = 0;

	for (int relid = -1; (relid = bms_next_member(join->relids, relid)) >= 0;) {
		const RelOptInfo *partition = root->simple_rel_array[relid];

		if (!partition || !partition->top_parent_relids)
			continue;
		shares +=
			partition->rows /
			Max(find_base_rel(root, bms_singleton_member(partition->top_parent_relids))
				    ->rows,
			    1);
		count++;
	}
	return shares / Max(count, 1);
}

/* The shares of the joins of partitions before `join`; 0 if it is one of sub-partitions. */
static double earlier_shares(PlannerInfo *root, const RelOptInfo *whole, const RelOptInfo *join)
{
	double shares = 0;

	for (int i = 0; whole->part_rels && i < whole->nparts; i++) {
		if (whole->part_rels[i] == join)
			return shares;
		if (whole->part_rels[i])
			shares += share_of_partition_join(root, whole->part_rels[i]);
	}
	return 0;
}

static bool resize_partition_join(const struct fl_block *block, RelOptInfo *join)
{
	const RelOptInfo *whole = find_join_rel(block->root, join->top_parent_relids);

	if (!whole)
		return false;

	/* Injected rows must add up exactly, so what is rounded is their running total. */
	const double from = block->injection ? earlier_shares(block->root, whole, join) : 0;
	const double to = from + share_of_partition_join(block->root, join);
	const double rows = clamp_row_est(rint(whole->rows * to) - rint(whole->rows * from));
	const bool changed = join->rows != rows;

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
	if (IS_OTHER_REL(join) ? !resize_partition_join(block, join)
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

static void show_probes(Path *path)
{
	if (IsA(path, GatherPath))
		show_probes(((GatherPath *)path)->subpath);
	if (!IsA(path, NestPath) && !IsA(path, HashPath) && !IsA(path, MergePath))
		return;

	const JoinPath *join = (const JoinPath *)path;
	Path *inner = join->innerjoinpath;

	check_stack_depth();
	show_probes(join->outerjoinpath);
	show_probes(inner);
	if (!IsA(path, NestPath) || join->jointype != JOIN_INNER || join->joinrestrictinfo ||
	    path->param_info || !inner->param_info || !IS_SIMPLE_REL(inner->parent))
		return;
	inner->rows = clamp_row_est(path->rows / Max(join->outerjoinpath->rows, 1));
	if (IsA(inner, MemoizePath))
		((MemoizePath *)inner)->subpath->rows = inner->rows;
}

/* During the search a probe has the table's new rows times the planner's selectivity. A nested loop
 * pays for each row of its probes, but a hash join only for those that this selectivity predicts,
 * so truer probes would tilt the choice: they made STATS's queries 5% slower. Paths share their
 * probes, so the cheapest goes last. */
void fl_joins_show_probes(const RelOptInfo *whole)
{
	if (whole->partial_pathlist)
		show_probes(linitial(whole->partial_pathlist));
	for (int i = list_length(whole->pathlist); i-- > 0;)
		show_probes(list_nth(whole->pathlist, i));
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

static bool may_join_remotely(const PlannerInfo *root)
{
	int count = 0;

	for (int relid = 1; relid < root->simple_rel_array_size; relid++) {
		const RelOptInfo *rel = root->simple_rel_array[relid];

		count += rel && rel->fdwroutine && rel->fdwroutine->GetForeignJoinPaths;
	}
	return count > 1;
}

/* Before 17, a join with a gate (a condition that uses no table, such as current_user = 'ann') is
 * kept from the hook, because a path that replaces the join with a scan would lose the gate. We
 * add no such path, so we tell the planner for the time of the search that there are no gates.
 * Foreign servers do add such paths, and read the same flag. */
void fl_joins_begin_search(struct fl_block *block)
{
	block->hides_gates = FL_GATES_SKIP_JOIN_HOOK && block->root->hasPseudoConstantQuals &&
			     !may_join_remotely(block->root);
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
