/* The rows of single tables.
 *
 * No hook runs between sizing the tables and making their paths. So the rows of all are set when
 * the first has its paths, and only those are made again. No hook sees a parameterised path
 * before it is compared with others, either, or an index path that loses: we stand in for each
 * index's cost function, which sees them all. */
#include "extension/hooks/block.h"

#include "catalog/pg_class.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

static bool follows_cursor(const RelOptInfo *rel)
{
	for (int i = 0; i < list_length(rel->baserestrictinfo); i++)
		if (IsA(list_nth_node(RestrictInfo, rel->baserestrictinfo, i)->clause,
			CurrentOfExpr))
			return true;
	return false;
}

/* Whether the planner makes the paths of `rel` as remake_paths() does. */
static bool is_plain(const PlannerInfo *root, RelOptInfo *rel)
{
	const RangeTblEntry *entry = root->simple_rte_array[rel->relid];

	return entry->rtekind == RTE_RELATION && entry->relkind != RELKIND_FOREIGN_TABLE &&
	       !entry->inh && !entry->tablesample && !follows_cursor(rel) && !IS_DUMMY_REL(rel);
}

static void remake_paths(PlannerInfo *root, RelOptInfo *rel)
{
	rel->pathlist = NIL;
	rel->partial_pathlist = NIL;
	rel->ppilist = NIL;
	add_path(rel, create_seqscan_path(root, rel, rel->lateral_relids, 0));
	if (rel->consider_parallel && !rel->lateral_relids) {
		int workers = compute_parallel_worker(rel, rel->pages, -1,
						      max_parallel_workers_per_gather);

		if (workers > 0)
			add_partial_path(rel, create_seqscan_path(root, rel, NULL, workers));
	}
	create_index_paths(root, rel);
	create_tidscan_paths(root, rel);
}

void fl_tables_size_probes(struct fl_block *block, RelOptInfo *rel)
{
	struct fl_block_table *table = &block->tables[rel->relid];

	while (table->resized && table->sized_probe_count < list_length(rel->ppilist)) {
		ParamPathInfo *probe = list_nth(rel->ppilist, table->sized_probe_count++);
		Selectivity share = clauselist_selectivity(block->root, probe->ppi_clauses,
							   (int)rel->relid, JOIN_INNER, NULL);

		probe->ppi_rows = clamp_row_est(rel->rows * share);
	}
}

/* A parallel index path directly follows its plain twin, and the planner may free it. */
static bool repeats_last_path(const struct fl_block_table *table, const IndexPath *path)
{
	const IndexPath *last = table->index_paths ? llast(table->index_paths) : NULL;

	return last && last->indexinfo == path->indexinfo &&
	       last->indexclauses == path->indexclauses && last->indexscandir == path->indexscandir;
}

static void cost_index_path(PlannerInfo *root, IndexPath *path, double loops, Cost *startup,
			    Cost *total, Selectivity *selectivity, double *correlation,
			    double *pages)
{
	struct fl_block *block = fl_block_of(root);
	RelOptInfo *rel = path->indexinfo->rel;
	struct fl_block_table *table = &block->tables[rel->relid];
	int position = 0;

	if (path->path.param_info) {
		fl_tables_size_probes(block, rel);
		path->path.rows = path->path.param_info->ppi_rows;
	}
	if (block->injection && !repeats_last_path(table, path))
		table->index_paths = lappend(table->index_paths, path);
	while (list_nth(rel->indexlist, position) != path->indexinfo)
		position++;
	table->index_costers[position](root, path, loops, startup, total, selectivity, correlation,
				       pages);
}

static void intercept_indexes(struct fl_block_table *table, const RelOptInfo *rel)
{
	ListCell *cell;

	table->index_costers =
		palloc(list_length(rel->indexlist) * sizeof(amcostestimate_function));
	foreach(cell, rel->indexlist) {
		IndexOptInfo *index = lfirst(cell);

		table->index_costers[foreach_current_index(cell)] = index->amcostestimate;
		index->amcostestimate = cost_index_path;
	}
}

static void restore_indexes(struct fl_block_table *table, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist) {
		IndexOptInfo *index = lfirst(cell);

		index->amcostestimate = table->index_costers[foreach_current_index(cell)];
	}
	table->index_costers = NULL;
}

/* Every partition, child table or arm of a UNION ALL changes by the factor that its parent did.
 * A parent always comes before its children in the range table. */
static void resize_children(struct fl_block *block, double *factors)
{
	const PlannerInfo *root = block->root;

	for (int relid = 1; relid < root->simple_rel_array_size; relid++) {
		const AppendRelInfo *link = root->append_rel_array[relid];
		RelOptInfo *child = root->simple_rel_array[relid];

		if (!link || !child || IS_DUMMY_REL(child) ||
		    !block->tables[link->parent_relid].resized)
			continue;
		factors[relid] = factors[link->parent_relid];
		child->rows = clamp_row_est(child->rows * factors[relid]);
		block->tables[relid].resized = true;
		block->tables[relid].injected = block->tables[link->parent_relid].injected;
	}
}

void fl_tables_begin(struct fl_block *block, RelOptInfo *planned)
{
	PlannerInfo *root = block->root;
	double *factors = palloc(root->simple_rel_array_size * sizeof(double));

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;) {
		RelOptInfo *rel = find_base_rel(root, relid);
		double own_rows = rel->rows;

		block->tables[relid].resized = fl_block_resize(block, rel, NULL);
		factors[relid] = rel->rows / Max(own_rows, 1);
	}
	if (root->append_rel_array)
		resize_children(block, factors);
	for (int relid = 1; relid < root->simple_rel_array_size; relid++) {
		RelOptInfo *rel = root->simple_rel_array[relid];

		if (rel && IS_SIMPLE_REL(rel) && is_plain(root, rel))
			intercept_indexes(&block->tables[relid], rel);
	}
	if (block->tables[planned->relid].index_costers)
		remake_paths(root, planned);
}

/* For a relation whose paths do not take their rows from it, such as a subquery or an Append. */
static void overwrite_path_rows(RelOptInfo *rel)
{
	double own_rows = 0;
	ListCell *cell;

	foreach(cell, rel->pathlist) {
		Path *path = lfirst(cell);

		if (bms_equal(PATH_REQ_OUTER(path), rel->lateral_relids)) {
			own_rows = path->rows;
			path->rows = rel->rows;
		}
		path->rows = Min(path->rows, rel->rows);
	}
	foreach(cell, rel->partial_pathlist) {
		Path *path = lfirst(cell);

		if (own_rows > 0)
			path->rows = clamp_row_est(path->rows * rel->rows / own_rows);
	}
}

void fl_tables_finish(struct fl_block *block, RelOptInfo *rel)
{
	struct fl_block_table *table = &block->tables[rel->relid];
	ListCell *cell;

	if (!table->index_costers) {
		if (table->resized && !IS_DUMMY_REL(rel))
			overwrite_path_rows(rel);
		return;
	}
	restore_indexes(table, rel);
	fl_tables_size_probes(block, rel);
	foreach(cell, rel->pathlist) {
		Path *path = lfirst(cell);

		if (path->param_info)
			path->rows = path->param_info->ppi_rows;
	}
}
