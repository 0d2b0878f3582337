/* flowloss.estimates() and flowloss.features(). The statement is planned twice, without the
 * estimator and with it, and each time we note the rows of every sub-plan. Nothing is executed. */
#include "extension/estimate/estimator.h"

#include "funcapi.h"
#include "optimizer/paths.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/tcopprot.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "extension/estimate/names.h"
#include "extension/store/exceptions.h"

PG_FUNCTION_INFO_V1(fl_estimates);
PG_FUNCTION_INFO_V1(fl_features);

struct line_key {
	int64 block;
	uint64 aliases; /* see names.h */
};

struct line {
	struct line_key key;
	const char *name;
	RelOptInfo *rel; /* in the planning that is going on */
	bool has_postgres;
	double postgres;
	double estimate; /* 0 for none */
	const char *source;
	float *features;
};

struct fl_report {
	const Query *query;
	bool is_of_stock;
	List *asked; /* names of the top block's sub-plans, or NIL for all that the planner builds
		      */
	bool has_list;
	HTAB *lines;
	List *asked_lines;
};

static struct fl_report *pending;

pg_attribute_hot struct fl_report *fl_report_for(const Query *query)
{
	return pending && pending->query == query ? pending : NULL;
}

bool fl_report_is_of_stock(const struct fl_report *report)
{
	return report->is_of_stock;
}

static struct line *line_of(struct fl_report *report, const struct fl_block *block, uint64 aliases)
{
	const struct line_key key = { block->number, aliases };
	bool found;
	struct line *line = hash_search(report->lines, &key, HASH_ENTER, &found);

	if (!found)
		*line = (struct line){ key };
	return line;
}

static RelOptInfo *find_rel(struct fl_report *report, const struct fl_block *block, uint64 aliases)
{
	const struct line_key key = { block->number, aliases };
	const struct line *line = hash_search(report->lines, &key, HASH_FIND, NULL);

	return line ? line->rel : NULL;
}

static RelOptInfo *join_two(struct fl_block *block, RelOptInfo *left, RelOptInfo *right)
{
	if (fl_joins_are_inner(block->root))
		return fl_joins_size_before_paths(block, left, right);
	fl_joins_begin_search(block);

	RelOptInfo *join = make_join_rel(block->root, left, right);

	fl_joins_end_search(block);
	if (join)
		set_cheapest(join);
	return join;
}

/* Makes a sub-plan that the planner's search skipped. NULL if it is not legal, or has no two parts.
 */
static RelOptInfo *make_rel(struct fl_report *report, struct fl_block *block, uint64 aliases)
{
	RelOptInfo *rel = find_rel(report, block, aliases);
	const uint64 first = aliases & -aliases;

	CHECK_FOR_INTERRUPTS();
	for (uint64 rest = aliases; rest && !rel; rest &= rest - 1) {
		RelOptInfo *others = find_rel(report, block, aliases & ~(rest & -rest));

		if (others)
			rel = join_two(block, others, find_rel(report, block, rest & -rest));
	}
	if (!rel && fl_joins_are_inner(block->root))
		rel = join_two(block, make_rel(report, block, aliases & ~first),
			       find_rel(report, block, first));
	for (uint64 part = (aliases - 1) & aliases; !rel && (part & ~first);
	     part = (part - 1) & aliases) {
		RelOptInfo *left = find_rel(report, block, part),
			   *right = find_rel(report, block, aliases & ~part);

		CHECK_FOR_INTERRUPTS();
		if (left && right)
			rel = join_two(block, left, right);
	}
	if (rel)
		line_of(report, block, aliases)->rel = rel;
	return rel;
}

static const char *source_of(const struct fl_estimator *estimator, uint64 tables,
			     const struct fl_subplan *subplan)
{
	const uint64 uncovered = tables & ~estimator->covered;
	int others = subplan ? subplan->other_clauses : 0;

	if (estimator->problem)
		return estimator->problem;
	if (uncovered == tables)
		return estimator->tables[pg_rightmost_one_pos64(tables)].problem;
	if (!subplan)
		return "postgres, from better inputs: flowloss.time_limit was reached";
	for (uint64 rest = tables; rest; rest &= rest - 1)
		others += estimator->tables[pg_rightmost_one_pos64(rest)].other_filters;

	const char *source = estimator->estimation->model ? "synopsis and model" : "synopsis";

	if (uncovered)
		return psprintf("%s, and postgres for %d of the tables", source,
				pg_popcount64(uncovered));
	return others > 0 ? psprintf("%s, and postgres for %d of the conditions", source, others)
			  : source;
}

static void note_estimate(struct line *line, const struct fl_block *block)
{
	const struct fl_estimator *estimator = block->estimator;
	const uint64 tables = estimator ? fl_tables_of(estimator, line->rel->relids) : 0;
	const struct fl_subplan *subplan = estimator ? fl_find_subplan(estimator, tables) : NULL;

	line->source = IS_DUMMY_REL(line->rel) ? "the planner has proved it empty"
		       : estimator	       ? source_of(estimator, tables, subplan)
					       : "too many tables";
	if (subplan && subplan->is_estimated && !IS_DUMMY_REL(line->rel))
		line->estimate =
			strtod(psprintf("%.6g", subplan->exact), NULL); /* sums of floats */
	else if (line->rel->rows != line->postgres)
		line->estimate = line->rel->rows;
	if (subplan && subplan->features)
		line->features = memcpy(palloc(FL_PLANNER_FEATURES * sizeof(float)),
					subplan->features, FL_PLANNER_FEATURES * sizeof(float));
}

static void note(struct fl_report *report, const struct fl_block *block,
		 const struct fl_names *names, struct line *line)
{
	line->name = fl_name_of(names, line->key.aliases);
	line->has_postgres |= report->is_of_stock;
	if (report->is_of_stock)
		line->postgres = line->rel->rows;
	else
		note_estimate(line, block);
}

static int by_size(const ListCell *left, const ListCell *right)
{
	const struct line *a = lfirst(left), *b = lfirst(right);

	return pg_popcount64(a->key.aliases) - pg_popcount64(b->key.aliases);
}

static void note_asked(struct fl_report *report, struct fl_block *block,
		       const struct fl_names *names)
{
	ListCell *cell;

	report->asked_lines = NIL;
	foreach(cell, report->asked)
		report->asked_lines =
			lappend(report->asked_lines,
				line_of(report, block, fl_parse_name(names, lfirst(cell))));

	List *smallest_first = list_copy(report->asked_lines);

	list_sort(smallest_first, by_size);
	foreach(cell, smallest_first) {
		struct line *line = lfirst(cell);

		if (!make_rel(report, block, line->key.aliases))
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the planner cannot build the sub-plan \"%s\"",
				       fl_name_of(names, line->key.aliases)));
		note(report, block, names, line);
	}
}

void fl_report_block(struct fl_report *report, struct fl_block *block)
{
	const PlannerInfo *root = block->root;
	const struct fl_names *names = fl_names_of(root);
	List *rels = list_copy(root->join_rel_list);
	ListCell *cell;

	if (!names || (report->has_list && block->number != 1))
		return;
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		rels = lappend(rels, root->simple_rel_array[relid]);
	foreach(cell, rels) {
		RelOptInfo *rel = lfirst(cell);

		if (IS_OTHER_REL(rel))
			continue;

		struct line *line = line_of(report, block, fl_names_in(names, rel->relids));

		line->rel = rel;
		if (!report->has_list)
			note(report, block, names, line);
	}
	if (report->has_list)
		note_asked(report, block, names);
}

static void plan(struct fl_report *report, Query *query, const char *sql, bool is_of_stock)
{
	struct fl_report *const enclosing = pending;
	HASH_SEQ_STATUS position;

	hash_seq_init(&position, report->lines);
	for (struct line *line; (line = hash_seq_search(&position));)
		line->rel = NULL;
	report->query = query;
	report->is_of_stock = is_of_stock;
	pending = report;
	PG_TRY();
	{
		/* As with EXPLAIN, only those who may run the statement may see its estimates. */
		fl_check_privileges(pg_plan_query(query, sql, CURSOR_OPT_PARALLEL_OK, NULL));
	}
	PG_FINALLY();
	{
		pending = enclosing;
	}
	PG_END_TRY();
}

static List *strings_of(ArrayType *array)
{
	List *strings = NIL;
	Datum *elements;
	int count;

	deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &elements, NULL, &count);
	for (int i = 0; i < count; i++)
		strings = lappend(strings, TextDatumGetCString(elements[i]));
	return strings;
}

static int in_order_of_records(const ListCell *left, const ListCell *right)
{
	const struct line *a = lfirst(left), *b = lfirst(right);

	if (a->key.block != b->key.block)
		return a->key.block < b->key.block ? -1 : 1;
	return by_size(left, right) != 0 ? by_size(left, right) : strcmp(a->name, b->name);
}

/* The lines of the statement in the function's first argument, for the sub-plans in its second. */
static List *gather(FunctionCallInfo fcinfo)
{
	const char *sql = text_to_cstring(PG_GETARG_TEXT_PP(0));
	List *queries = QueryRewrite(fl_parse_statement(sql, NULL, 0));
	HASHCTL options = { .keysize = sizeof(struct line_key),
			    .entrysize = sizeof(struct line),
			    .hcxt = CurrentMemoryContext };
	struct fl_report report = {
		.has_list = PG_NARGS() > 1,
		.asked = PG_NARGS() > 1 ? strings_of(PG_GETARG_ARRAYTYPE_P(1)) : NIL,
		.lines = hash_create("flowloss report", 256, &options,
				     HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
	};
	HASH_SEQ_STATUS position;
	List *lines = NIL;

	if (list_length(queries) != 1 || linitial_node(Query, queries)->commandType == CMD_UTILITY)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("rules rewrite the statement into something other than one query"));
	plan(&report, copyObject(linitial_node(Query, queries)), sql, true);
	plan(&report, linitial(queries), sql, false);
	if (list_length(report.asked_lines) != list_length(report.asked))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("the statement's top block has no sub-plan \"%s\"",
			       (const char *)linitial(report.asked)));
	if (report.has_list)
		return report.asked_lines;
	hash_seq_init(&position, report.lines);
	for (struct line *line; (line = hash_seq_search(&position));)
		if (line->source)
			lines = lappend(lines, line);
	list_sort(lines, in_order_of_records);
	return lines;
}

Datum fl_estimates(PG_FUNCTION_ARGS)
{
	const ReturnSetInfo *result = (ReturnSetInfo *)fcinfo->resultinfo;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, gather(fcinfo)) {
		const struct line *line = lfirst(cell);
		Datum values[] = { Int32GetDatum((int32)line->key.block),
				   CStringGetTextDatum(line->name), Float8GetDatum(line->postgres),
				   Float8GetDatum(line->estimate),
				   CStringGetTextDatum(line->source) };
		bool nulls[] = { false, false, !line->has_postgres, line->estimate == 0, false };

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum)0;
}

Datum fl_features(PG_FUNCTION_ARGS)
{
	const ReturnSetInfo *result = (ReturnSetInfo *)fcinfo->resultinfo;
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, gather(fcinfo)) {
		const struct line *line = lfirst(cell);
		Datum features[FL_PLANNER_FEATURES];

		for (int i = 0; i < FL_PLANNER_FEATURES; i++)
			features[i] = Float4GetDatum(line->features ? line->features[i] : 0);

		Datum values[] = { CStringGetTextDatum(line->name),
				   PointerGetDatum(construct_array(features, FL_PLANNER_FEATURES,
								   FLOAT4OID, sizeof(float4), true,
								   TYPALIGN_INT)) };
		bool nulls[] = { false, false };

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum)0;
}
