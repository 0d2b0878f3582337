/* The rows of single tables.
 *
 * No hook runs between sizing the tables and making their paths. So the rows of all are set when
 * the first has its paths, and only those are made again. No hook sees a parameterised path
 * before it is compared with others, either, or an index path that loses: we stand in for each
 * index's cost function, which sees them all. */
#include "extension/planning.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

static void intercept_indexes(struct fl_scanned_table *table, const RelOptInfo *rel,
			      amcostestimate_function coster)
{
	ListCell *cell;

	table->index_costers = palloc(list_length(rel->indexlist) * sizeof(coster));
	foreach(cell, rel->indexlist) {
		IndexOptInfo *index = lfirst(cell);

		table->index_costers[foreach_current_index(cell)] = index->amcostestimate;
		index->amcostestimate = coster;
	}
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

void fl_scans_begin(struct fl_planning *planning, RelOptInfo *planned,
		    amcostestimate_function coster)
{
	PlannerInfo *root = planning->root;

	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;) {
		RelOptInfo *rel = find_base_rel(root, relid);

		planning->tables[relid].rows_changed = fl_inject_rows(planning, rel);
		if (!fl_unsupported_table_kind(root, rel) && !IS_DUMMY_REL(rel))
			intercept_indexes(&planning->tables[relid], rel, coster);
	}
	if (planning->tables[planned->relid].index_costers)
		remake_paths(root, planned);
}

void fl_scans_scale_parameterized(struct fl_planning *planning, RelOptInfo *rel)
{
	struct fl_scanned_table *table = &planning->tables[rel->relid];

	while (table->rows_changed && table->scaled_param_count < list_length(rel->ppilist)) {
		ParamPathInfo *info = list_nth(rel->ppilist, table->scaled_param_count++);
		Selectivity share = clauselist_selectivity(planning->root, info->ppi_clauses,
							   (int)rel->relid, JOIN_INNER, NULL);

		info->ppi_rows = clamp_row_est(rel->rows * share);
	}
}

/* A parallel index path directly follows its plain twin, and the planner may free it. */
static bool repeats_last_path(const struct fl_scanned_table *table, const IndexPath *path)
{
	const IndexPath *last = table->index_paths ? llast(table->index_paths) : NULL;

	return last && last->indexinfo == path->indexinfo &&
	       last->indexclauses == path->indexclauses && last->indexscandir == path->indexscandir;
}

amcostestimate_function fl_scans_cost_index(struct fl_planning *planning, IndexPath *path)
{
	RelOptInfo *rel = path->indexinfo->rel;
	struct fl_scanned_table *table = &planning->tables[rel->relid];
	int position = 0;

	if (path->path.param_info) {
		fl_scans_scale_parameterized(planning, rel);
		path->path.rows = path->path.param_info->ppi_rows;
	}
	if (!repeats_last_path(table, path))
		table->index_paths = lappend(table->index_paths, path);
	while (list_nth(rel->indexlist, position) != path->indexinfo)
		position++;
	return table->index_costers[position];
}

void fl_scans_finish(struct fl_planning *planning, RelOptInfo *rel)
{
	const struct fl_scanned_table *table = &planning->tables[rel->relid];
	ListCell *cell;

	if (!table->index_costers)
		return;
	foreach(cell, rel->indexlist) {
		IndexOptInfo *index = lfirst(cell);

		index->amcostestimate = table->index_costers[foreach_current_index(cell)];
	}
	fl_scans_scale_parameterized(planning, rel);
	foreach(cell, rel->pathlist) {
		Path *path = lfirst(cell);

		if (path->param_info)
			path->rows = path->param_info->ppi_rows;
	}
}

List *fl_scans_index_variants(const struct fl_planning *planning, const IndexOptInfo *index,
			      Relids parameters, bool backward)
{
	List *variants = NIL;
	ListCell *cell;

	foreach(cell, planning->tables[index->rel->relid].index_paths) {
		IndexPath *path = lfirst(cell);

		if (path->indexinfo == index &&
		    bms_equal(PATH_REQ_OUTER(&path->path), parameters) &&
		    ScanDirectionIsBackward(path->indexscandir) == backward)
			variants = lappend(variants, path);
	}
	return variants;
}
