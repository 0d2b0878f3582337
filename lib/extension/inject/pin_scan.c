/* Pinned scans. Index paths are taken from those that the planner considered. */
#include "extension/inject/planning.h"

#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/lsyscache.h"

static const char *const index_options[] = { "using", "backward", "variant", NULL };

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

/* The path on the index `name` that the options of `term` select. */
static IndexPath *find_index_path(const struct fl_planning *planning, const RelOptInfo *rel,
				  const struct fl_spec_term *term, const struct fl_spec_term *name)
{
	const struct fl_spec_term *using = fl_term_option(term, "using");
	int variant = fl_term_option_number(term, "variant", 1);
	Relids parameters = NULL;

	for (const struct fl_spec_term *alias = using ? using->arguments : NULL; alias;
	     alias = alias->next)
		parameters = bms_add_members(parameters,
					     fl_find_table(planning->root, alias->name)->relids);

	List *variants =
		fl_tables_index_variants(planning->block, find_index(rel, name), parameters,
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

/* The planner expects a parameterised scan to repeat once for each row of the smallest table
 * that supplies a parameter. */
static double expected_loops(PlannerInfo *root, Relids parameters)
{
	double loops = 0;

	for (int relid = -1; (relid = bms_next_member(parameters, relid)) >= 0;) {
		double rows = find_base_rel(root, relid)->rows;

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
					expected_loops(planning->root, parameters), 0)
			->path;
}

Path *fl_pin_scan(struct fl_planning *planning, const struct fl_spec_term *term)
{
	bool sequential = fl_term_is(term, "SeqScan");
	bool bitmap = fl_term_is(term, "BitmapHeapScan");
	bool indexed = fl_term_is(term, "IndexScan") || fl_term_is(term, "IndexOnlyScan");

	if (fl_term_is(term, "Gather") || fl_term_is(term, "GatherMerge"))
		fl_pin_refuse(term, "parallel plans are not supported");
	if (!sequential && !bitmap && !indexed)
		fl_pin_refuse(term, "it is not a supported scan or join");
	fl_term_check(term, sequential ? 1 : 2, indexed ? index_options : NULL);

	RelOptInfo *rel = fl_find_table(planning->root, term->arguments->name);

	fl_require_plain_table(planning->root, rel);
	if (IS_DUMMY_REL(rel))
		fl_pin_refuse(term, "the planner has proved the table's result empty");
	if (sequential)
		return create_seqscan_path(planning->root, rel, NULL, 0);
	return bitmap ? pin_bitmap_scan(planning, rel, term) : pin_index_scan(planning, rel, term);
}
