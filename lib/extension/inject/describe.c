/* A path in the language of flowloss.plan. */
#include "extension/inject/planning.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

static const char *const upper_names[] = {
	"Aggregate", "GroupAggregate", "HashAggregate",	  "Group", "Unique",
	"WindowAgg", "Sort",	       "IncrementalSort", "Limit",
};

bool fl_is_upper_name(const char *name)
{
	for (size_t i = 0; i < lengthof(upper_names); i++)
		if (strcmp(name, upper_names[i]) == 0)
			return true;
	return false;
}

/* Skips the nodes that follow from the query alone, and so need no pinning. */
static Path *skip_implied_nodes(Path *path)
{
	for (;;) {
		if (IsA(path, ProjectionPath))
			path = ((ProjectionPath *)path)->subpath;
		else if (IsA(path, ProjectSetPath))
			path = ((ProjectSetPath *)path)->subpath;
		else if (IsA(path, LockRowsPath))
			path = ((LockRowsPath *)path)->subpath;
		else if (IsA(path, ModifyTablePath))
			path = ((ModifyTablePath *)path)->subpath;
		else
			return path;
	}
}

/* If `path` is a node above the joins, returns its name and sets `input`. Otherwise NULL. */
static const char *upper_node(Path *path, Path **input)
{
	switch (nodeTag(path)) {
	case T_AggPath:
		*input = ((AggPath *)path)->subpath;
		if (((AggPath *)path)->aggstrategy == AGG_PLAIN)
			return "Aggregate";
		return ((AggPath *)path)->aggstrategy == AGG_SORTED ? "GroupAggregate"
								    : "HashAggregate";
	case T_GroupingSetsPath:
		*input = ((GroupingSetsPath *)path)->subpath;
		return "GroupingSets";
	case T_GroupPath:
		*input = ((GroupPath *)path)->subpath;
		return "Group";
	case T_UpperUniquePath:
		*input = ((UpperUniquePath *)path)->subpath;
		return "Unique";
	case T_WindowAggPath:
		*input = ((WindowAggPath *)path)->subpath;
		return "WindowAgg";
	case T_SortPath:
	case T_IncrementalSortPath:
		*input = ((SortPath *)path)->subpath;
		return IsA(path, SortPath) ? "Sort" : "IncrementalSort";
	case T_LimitPath:
		*input = ((LimitPath *)path)->subpath;
		return "Limit";
	default:
		return NULL;
	}
}

List *fl_describe_upper_names(Path *path)
{
	List *names = NIL;
	const char *name;

	while ((name = upper_node(skip_implied_nodes(path), &path)))
		names = lcons(pstrdup(name), names);
	return names;
}

int fl_sort_key_number(const PlannerInfo *root, const PathKey *key)
{
	ListCell *cell;

	foreach(cell, root->eq_classes)
		if (lfirst(cell) == key->pk_eclass)
			return foreach_current_index(cell) + 1;
	return 0;
}

/* Starts a word, after a space unless it is the first in its parentheses. */
static void append_word(StringInfo text, const char *word)
{
	if (text->len > 0 && text->data[text->len - 1] != '(')
		appendStringInfoChar(text, ' ');
	appendStringInfoString(text, word);
}

static void open_term(StringInfo text, const char *name)
{
	append_word(text, name);
	appendStringInfoChar(text, '(');
}

static void close_term(StringInfo text)
{
	appendStringInfoChar(text, ')');
}

static void append_name(StringInfo text, const char *name)
{
	if (fl_spec_is_bare_name(name)) {
		append_word(text, name);
		return;
	}
	append_word(text, "\"");
	for (; *name; name++)
		appendBinaryStringInfo(text, *name == '"' ? "\"\"" : name, *name == '"' ? 2 : 1);
	appendStringInfoChar(text, '"');
}

static void append_aliases(const struct fl_planning *planning, Relids relids, StringInfo text)
{
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
		if (planning->aliases[relid])
			append_name(text, planning->aliases[relid]);
}

static void append_parameters(const struct fl_planning *planning, const Path *path, StringInfo text)
{
	if (!path->param_info)
		return;
	open_term(text, "using");
	append_aliases(planning, PATH_REQ_OUTER(path), text);
	close_term(text);
}

static void append_sort_keys(const struct fl_planning *planning, List *keys, StringInfo text)
{
	ListCell *cell;

	if (keys == NIL)
		return;
	open_term(text, "sort");
	foreach(cell, keys)
		append_word(text, psprintf("%d", fl_sort_key_number(planning->root, lfirst(cell))));
	close_term(text);
}

/* Starts the term of a scan, with the name of what it reads. */
static void open_scan(const struct fl_planning *planning, const char *method, const Path *path,
		      StringInfo text)
{
	const RelOptInfo *rel = path->parent;

	open_term(text, method);
	append_name(text, IS_OTHER_REL(rel) ? fl_member_name(planning->root, rel)
					    : planning->aliases[rel->relid]);
}

/* Under an Append, `path` may be a copy that takes more parameters than the index needs. */
static IndexPath *as_considered(const struct fl_planning *planning, IndexPath *path)
{
	List *considered = planning->block->tables[path->indexinfo->rel->relid].index_paths;
	ListCell *cell;

	if (list_member_ptr(considered, path))
		return path;
	foreach(cell, considered) {
		IndexPath *original = lfirst(cell);

		if (original->indexinfo == path->indexinfo &&
		    original->indexclauses == path->indexclauses &&
		    original->indexscandir == path->indexscandir)
			return original;
	}
	return path;
}

static void describe_index(const struct fl_planning *planning, IndexPath *chosen, StringInfo text)
{
	const IndexPath *path = as_considered(planning, chosen);
	Relids tables = fl_base_relids(planning->root, PATH_REQ_OUTER(&path->path));
	bool backward = ScanDirectionIsBackward(path->indexscandir);
	const char *name = get_rel_name(path->indexinfo->indexoid);
	ListCell *cell;

	/* A hypothetical index is not in the catalog. */
	append_name(text, name ? name : "?");
	append_parameters(planning, &path->path, text);
	if (backward)
		append_word(text, "backward()");
	foreach(cell, fl_index_variants(planning, path->indexinfo, tables, backward)) {
		if (lfirst(cell) != path)
			continue;
		if (foreach_current_index(cell) > 0)
			appendStringInfo(text, " variant(%d)", foreach_current_index(cell) + 1);
		break;
	}
}

static void describe_bitmap(const struct fl_planning *planning, Path *path, StringInfo text)
{
	ListCell *cell;

	check_stack_depth();
	if (IsA(path, IndexPath)) {
		open_term(text, "BitmapIndexScan");
		describe_index(planning, (IndexPath *)path, text);
	} else {
		List *inputs = IsA(path, BitmapAndPath) ? ((BitmapAndPath *)path)->bitmapquals
							: ((BitmapOrPath *)path)->bitmapquals;

		open_term(text, IsA(path, BitmapAndPath) ? "BitmapAnd" : "BitmapOr");
		foreach(cell, inputs)
			describe_bitmap(planning, lfirst(cell), text);
	}
	close_term(text);
}

static void describe_merge_inputs(const struct fl_planning *planning, const MergePath *path,
				  StringInfo text)
{
	fl_describe_path(planning, path->jpath.outerjoinpath, text);
	if (path->materialize_inner)
		open_term(text, "Materialize");
	fl_describe_path(planning, path->jpath.innerjoinpath, text);
	if (path->materialize_inner)
		close_term(text);
	append_sort_keys(planning, path->outersortkeys, text);
	if (path->path_mergeclauses)
		appendStringInfo(text, " clauses(%d)", list_length(path->path_mergeclauses));
}

/* Files each scan below `path` under its range table index. */
static void collect_members(Path *path, Path **scans)
{
	List *inputs = NIL;
	ListCell *cell;

	check_stack_depth();
	path = skip_implied_nodes(path);
	if (IsA(path, AppendPath))
		inputs = ((AppendPath *)path)->subpaths;
	else if (IsA(path, MergeAppendPath))
		inputs = ((MergeAppendPath *)path)->subpaths;
	else
		scans[path->parent->relid] = path;
	foreach(cell, inputs)
		collect_members(lfirst(cell), scans);
}

static void describe_append(const struct fl_planning *planning, Path *path, StringInfo text)
{
	Path **scans = palloc0(planning->root->simple_rel_array_size * sizeof(Path *));
	List *members = fl_append_members(planning->root, path->parent);
	ListCell *cell;

	open_scan(planning, IsA(path, AppendPath) ? "Append" : "MergeAppend", path, text);
	collect_members(path, scans);
	foreach(cell, members) {
		Path *scan = scans[lfirst_node(RelOptInfo, cell)->relid];

		if (scan)
			fl_describe_path(planning, scan, text);
	}
	append_parameters(planning, path, text);
	/* An Append of one member has that member's order by itself. */
	if (list_length(members) > 1)
		append_sort_keys(planning, path->pathkeys, text);
}

/* Whether `path` is `original`, or a copy of it that takes more parameters. */
static bool is_same_scan(const Path *path, const Path *original)
{
	return path == original ||
	       (IsA(path, SubqueryScanPath) && IsA(original, SubqueryScanPath) &&
		((const SubqueryScanPath *)path)->subpath ==
			((const SubqueryScanPath *)original)->subpath);
}

static void describe_other_scan(const struct fl_planning *planning, Path *path, StringInfo text)
{
	ListCell *cell;

	open_scan(planning, "Scan", path, text);
	foreach(cell, planning->scan_paths[path->parent->relid]) {
		if (!is_same_scan(path, lfirst(cell)))
			continue;
		if (foreach_current_index(cell) > 0)
			appendStringInfo(text, " variant(%d)", foreach_current_index(cell) + 1);
		break;
	}
}

/* NULL if `path` can be pinned. Other nodes are named, so that an attempt to pin one can say which.
 */
static const char *unpinnable_name(const Path *path)
{
	if (IsA(path, GatherPath))
		return "Gather";
	if (IsA(path, GatherMergePath))
		return "GatherMerge";
	if (IsA(path, TidPath) || IsA(path, TidRangePath))
		return "TidScan";
	if (IS_SIMPLE_REL(path->parent))
		return NULL;
	if (IsA(path, AppendPath) || IsA(path, MergeAppendPath))
		return "Partitionwise";
	if (IsA(path, ForeignPath) || IsA(path, CustomPath) || IS_UPPER_REL(path->parent))
		return "OtherNode";
	return NULL;
}

/* Appends all of `path` but its closing parenthesis. */
static void describe_scan_or_join(const struct fl_planning *planning, Path *path, StringInfo text)
{
	switch (path->pathtype) {
	case T_SeqScan:
		open_scan(planning, "SeqScan", path, text);
		break;
	case T_IndexScan:
	case T_IndexOnlyScan:
		open_scan(planning, path->pathtype == T_IndexScan ? "IndexScan" : "IndexOnlyScan",
			  path, text);
		describe_index(planning, (IndexPath *)path, text);
		break;
	case T_BitmapHeapScan:
		open_scan(planning, "BitmapHeapScan", path, text);
		describe_bitmap(planning, ((BitmapHeapPath *)path)->bitmapqual, text);
		break;
	case T_NestLoop:
	case T_HashJoin:
		open_term(text, path->pathtype == T_NestLoop ? "NestLoop" : "HashJoin");
		fl_describe_path(planning, ((JoinPath *)path)->outerjoinpath, text);
		fl_describe_path(planning, ((JoinPath *)path)->innerjoinpath, text);
		break;
	case T_MergeJoin:
		open_term(text, "MergeJoin");
		describe_merge_inputs(planning, (MergePath *)path, text);
		break;
	case T_Material:
		open_term(text, "Materialize");
		fl_describe_path(planning, ((MaterialPath *)path)->subpath, text);
		break;
	case T_Memoize:
		open_term(text, "Memoize");
		fl_describe_path(planning, ((MemoizePath *)path)->subpath, text);
		break;
	case T_Unique:
		open_term(text, ((UniquePath *)path)->umethod == UNIQUE_PATH_HASH ? "HashDistinct"
										  : "SortDistinct");
		fl_describe_path(planning, ((UniquePath *)path)->subpath, text);
		break;
	case T_Append:
	case T_MergeAppend:
		describe_append(planning, path, text);
		break;
	default:
		describe_other_scan(planning, path, text);
	}
}

void fl_describe_path(const struct fl_planning *planning, Path *path, StringInfo text)
{
	Path *input = NULL;

	check_stack_depth();
	path = skip_implied_nodes(path);

	const char *name = upper_node(path, &input);

	/* Which grouping sets the planner can hash depends on the rows, so no choice is sure to
	 * hold. */
	if (name && planning->root->parse->groupingSets) {
		fl_describe_path(planning, input, text);
		return;
	}
	if (name) {
		open_term(text, name);
		fl_describe_path(planning, input, text);
	} else if (IS_DUMMY_APPEND(path)) {
		open_term(text, "Empty");
		if (!IS_UPPER_REL(path->parent) &&
		    !bms_is_subset(planning->root->all_baserels, path->parent->relids))
			append_aliases(planning, path->parent->relids, text);
	} else if (IsA(path, MinMaxAggPath)) {
		open_term(text, "MinMax");
	} else if (unpinnable_name(path)) {
		open_term(text, unpinnable_name(path));
	} else {
		describe_scan_or_join(planning, path, text);
	}
	close_term(text);
}
