/* Pinned scans. Index paths are taken from those that the planner considered. */
#include "extension/inject/planning.h"

#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

static const char *const index_options[] = { "using", "backward", "variant", NULL };
static const char *const other_options[] = { "variant", NULL };

bool fl_term_is_scan(const struct fl_spec_term *term)
{
	return term->arguments && (fl_term_is(term, "SeqScan") || fl_term_is(term, "IndexScan") ||
				   fl_term_is(term, "IndexOnlyScan") ||
				   fl_term_is(term, "BitmapHeapScan") || fl_term_is(term, "Scan"));
}

static const IndexOptInfo *find_index(const RelOptInfo *rel, const struct fl_spec_term *name)
{
	ListCell *cell;

	foreach(cell, rel->indexlist) {
		const IndexOptInfo *index = lfirst(cell);
		const char *index_name = get_rel_name(index->indexoid);

		if (index_name && strcmp(index_name, name->name) == 0)
			return index;
	}
	fl_pin_refuse(name, "the table has no such index");
}

Relids fl_pin_parameters(const struct fl_planning *planning, const struct fl_spec_term *term)
{
	const struct fl_spec_term *using = fl_term_option(term, "using");
	Relids tables = NULL;

	for (const struct fl_spec_term *alias = using ? using->arguments : NULL; alias;
	     alias = alias->next)
		tables = bms_add_members(tables, fl_find_table(planning, alias->name)->relids);
	return tables;
}

List *fl_index_variants(const struct fl_planning *planning, const IndexOptInfo *index,
			Relids tables, bool backward)
{
	List *variants = NIL;
	ListCell *cell;

	foreach(cell, planning->block->tables[index->rel->relid].index_paths) {
		IndexPath *path = lfirst(cell);

		if (path->indexinfo == index &&
		    ScanDirectionIsBackward(path->indexscandir) == backward &&
		    bms_equal(fl_base_relids(planning->root, PATH_REQ_OUTER(&path->path)), tables))
			variants = lappend(variants, path);
	}
	return variants;
}

/* The path on the index `name` that the options of `term` select. */
static IndexPath *find_index_path(const struct fl_planning *planning, const RelOptInfo *rel,
				  const struct fl_spec_term *term, const struct fl_spec_term *name)
{
	int variant = fl_term_option_number(term, "variant", 1);
	List *variants = fl_index_variants(planning, find_index(rel, name),
					   fl_pin_parameters(planning, term),
					   fl_term_option(term, "backward") != NULL);

	if (variant > list_length(variants))
		fl_pin_refuse(name, "the query cannot use the index in this way");
	return list_nth(variants, variant - 1);
}

/* The conditions that `path` imposes, less those that are plainly the query's own. What remains
 * comes from the arms of an OR. */
static List *doubtful_conditions(const RelOptInfo *rel, Path *path)
{
	List *conditions = NIL;
	ListCell *cell;

	if (IsA(path, BitmapAndPath)) {
		foreach(cell, ((BitmapAndPath *)path)->bitmapquals)
			conditions =
				list_concat(conditions, doubtful_conditions(rel, lfirst(cell)));
		return conditions;
	}
	if (IsA(path, BitmapOrPath)) {
		foreach(cell, ((BitmapOrPath *)path)->bitmapquals) {
			List *arm = doubtful_conditions(rel, lfirst(cell));

			if (arm == NIL)
				return NIL;
			conditions = lappend(conditions, make_ands_explicit(arm));
		}
		return list_make1(make_orclause(conditions));
	}

	const IndexPath *scan = (IndexPath *)path;

	foreach(cell, scan->indexclauses) {
		RestrictInfo *clause = lfirst_node(IndexClause, cell)->rinfo;

		if (!clause->parent_ec && !list_member_ptr(rel->baserestrictinfo, clause) &&
		    !list_member_ptr(rel->joininfo, clause))
			conditions = lappend(conditions, clause->clause);
	}
	return scan->indexinfo->predOK ? conditions
				       : list_concat(conditions, scan->indexinfo->indpred);
}

/* For "x = 1 OR x = 2" the planner has a path for each arm. Alone, one would lose rows. */
static void require_all_rows(const RelOptInfo *rel, const struct fl_spec_term *term, Path *path)
{
	List *conditions = doubtful_conditions(rel, path);

	if (conditions &&
	    !predicate_implied_by(conditions,
				  list_concat_copy(rel->baserestrictinfo, rel->joininfo), false))
		fl_pin_refuse(term, "it would miss rows that the query selects");
}

/* Some access methods can search for a list of values, or at all, only by way of a bitmap. */
static bool needs_bitmap(const IndexPath *path)
{
	ListCell *cell;

	foreach(cell, path->indexclauses)
		if (!path->indexinfo->amsearcharray &&
		    IsA(lfirst_node(IndexClause, cell)->rinfo->clause, ScalarArrayOpExpr))
			return true;
	return !path->indexinfo->amhasgettuple;
}

static Path *pin_index_scan(const struct fl_planning *planning, const RelOptInfo *rel,
			    const struct fl_spec_term *term)
{
	IndexPath *path = find_index_path(planning, rel, term, term->arguments->next);
	bool index_only = path->path.pathtype == T_IndexOnlyScan;

	if (needs_bitmap(path))
		fl_pin_refuse(term, "the index can be used only in a BitmapHeapScan here");
	if (index_only != fl_term_is(term, "IndexOnlyScan"))
		fl_pin_refuse(term, index_only ? "this scan is an IndexOnlyScan"
					       : "this scan is an IndexScan");
	require_all_rows(rel, term, &path->path);
	return &path->path;
}

static Path *pin_bitmap(const struct fl_planning *planning, RelOptInfo *rel,
			const struct fl_spec_term *term)
{
	List *inputs = NIL;

	if (fl_term_is(term, "BitmapIndexScan")) {
		fl_term_check(term, 1, index_options);

		IndexPath *path = find_index_path(planning, rel, term, term->arguments);

		if (!path->indexinfo->amhasgetbitmap || path->indexorderbys)
			fl_pin_refuse(term, "the index cannot make this bitmap");
		return &path->path;
	}
	if (!fl_term_is(term, "BitmapAnd") && !fl_term_is(term, "BitmapOr"))
		fl_pin_refuse(term, "BitmapIndexScan, BitmapAnd or BitmapOr belongs here");
	for (const struct fl_spec_term *input = term->arguments; input; input = input->next)
		inputs = lappend(inputs, pin_bitmap(planning, rel, input));
	if (inputs == NIL)
		fl_pin_refuse(term, "it has no inputs");
	if (fl_term_is(term, "BitmapAnd"))
		return &create_bitmap_and_path(planning->root, rel, inputs)->path;
	return &create_bitmap_or_path(planning->root, rel, inputs)->path;
}

/* How many rows of `source` reach a scan of `rel`: fewer if a semi join makes them distinct. */
static double driving_rows(PlannerInfo *root, const RelOptInfo *rel, const RelOptInfo *source)
{
	double rows = source->rows;
	ListCell *cell;

	foreach(cell, root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);
		Relids right = fl_base_relids(root, join->syn_righthand);
		double product = 1;

		if (join->jointype != JOIN_SEMI || !bms_overlap(rel->relids, join->syn_lefthand) ||
		    !bms_overlap(source->relids, right))
			continue;
		for (int relid = -1; (relid = bms_next_member(right, relid)) >= 0;)
			product *= Max(find_base_rel(root, relid)->rows, 1);
		rows = Min(rows,
			   estimate_num_groups(root, join->semi_rhs_exprs, product, NULL, NULL));
	}
	return rows;
}

/* The planner expects a parameterised scan to repeat once for each row of the smallest table
 * that supplies a parameter. */
static double expected_loops(PlannerInfo *root, const RelOptInfo *rel, Relids parameters)
{
	Relids tables = fl_base_relids(root, parameters);
	double loops = 0;

	for (int relid = -1; (relid = bms_next_member(tables, relid)) >= 0;) {
		double rows = driving_rows(root, rel, find_base_rel(root, relid));

		if (loops == 0 || rows < loops)
			loops = rows;
	}
	return Max(loops, 1);
}

static Path *pin_bitmap_scan(struct fl_planning *planning, RelOptInfo *rel,
			     const struct fl_spec_term *term)
{
	Path *bitmap = pin_bitmap(planning, rel, term->arguments->next);
	Relids parameters = PATH_REQ_OUTER(bitmap);

	require_all_rows(rel, term, bitmap);
	fl_tables_size_probes(planning->block, rel);
	return &create_bitmap_heap_path(planning->root, rel, bitmap, parameters,
					expected_loops(planning->root, rel, parameters), 0)
			->path;
}

/* The paths of a subquery, a function and the like were costed before they got their rows. So the
 * planner keeps the same ones whatever is injected, and a number can name one. */
static Path *pin_other_scan(const struct fl_planning *planning, const RelOptInfo *rel,
			    const struct fl_spec_term *term)
{
	List *paths = planning->scan_paths[rel->relid];
	int variant = fl_term_option_number(term, "variant", 1);

	if (variant > list_length(paths))
		fl_pin_refuse(term, "the planner has no such variant");
	return list_nth(paths, variant - 1);
}

Path *fl_pin_scan(struct fl_planning *planning, RelOptInfo *rel, const struct fl_spec_term *term)
{
	const RangeTblEntry *entry = planning->root->simple_rte_array[rel->relid];
	const bool is_plain = fl_is_plain_table(entry);

	if (IS_DUMMY_REL(rel))
		fl_pin_refuse(term, "the planner has proved the table's result empty");
	if (entry->inh)
		fl_pin_refuse(term, "a table with partitions or children takes an Append");
	if (fl_term_is(term, "Scan") == is_plain)
		fl_pin_refuse(term, is_plain ? "a plain table takes a SeqScan or an index"
					     : "what is not a plain table takes a Scan");
	if (!is_plain) {
		fl_term_check(term, 1, other_options);
		return pin_other_scan(planning, rel, term);
	}
	if (fl_term_is(term, "SeqScan")) {
		fl_term_check(term, 1, NULL);
		return create_seqscan_path(planning->root, rel, rel->lateral_relids, 0);
	}
	if (fl_term_is(term, "BitmapHeapScan")) {
		fl_term_check(term, 2, NULL);
		return pin_bitmap_scan(planning, rel, term);
	}
	Assert(fl_term_is(term, "IndexScan") || fl_term_is(term, "IndexOnlyScan"));
	fl_term_check(term, 2, index_options);
	return pin_index_scan(planning, rel, term);
}
