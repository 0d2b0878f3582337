/* A block as JSON. Beyond the fields of a record, it has:
 *
 *	outputs		the columns that the block's joins must deliver
 *	subplans	for each, its `tables` as a number whose bit i stands for tables[i], and the
 *			planner's `rows` and `cost` */
#include "extension/blocks/description.h"

#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/json.h"
#include "utils/lsyscache.h"

#include "extension/hooks/block.h"

enum { MOST_TABLES = 64 };

/* Writes the comma before an item or a field, unless that is the first. */
static void separate(StringInfo json)
{
	if (!strchr("[{", json->data[json->len - 1]))
		appendStringInfoChar(json, ',');
}

static void add_item(StringInfo json, const char *text)
{
	separate(json);
	escape_json(json, text);
}

static void add_field(StringInfo json, const char *name, const char *text)
{
	add_item(json, name);
	appendStringInfoChar(json, ':');
	escape_json(json, text);
}

static void open_array(StringInfo json, const char *name)
{
	add_item(json, name);
	appendStringInfoString(json, ":[");
}

static void open_object(StringInfo json)
{
	separate(json);
	appendStringInfoChar(json, '{');
}

static void add_aliases(StringInfo json, const char *name, const struct fl_description *block,
			Relids relids)
{
	open_array(json, name);
	for (int relid = -1; (relid = bms_next_member(relids, relid)) >= 0;)
		if (block->aliases[relid])
			add_item(json, block->aliases[relid]);
	appendStringInfoChar(json, ']');
}

static void add_source(StringInfo json, struct fl_description *block, int relid)
{
	const RangeTblEntry *entry = block->root->simple_rte_array[relid];
	ListCell *cell;

	if (fl_deparse_is_named_table(entry)) {
		if (!RelationIsVisible(entry->relid))
			add_field(json, "schema",
				  get_namespace_name(get_rel_namespace(entry->relid)));
		add_field(json, "table", get_rel_name(entry->relid));
		if (!entry->inh && find_inheritance_children(entry->relid, NoLock) != NIL)
			appendStringInfoString(json, ",\"only\":true");
		return;
	}
	add_field(json, "query", fl_deparse_table_query(block, relid));
	open_array(json, "columns");
	foreach(cell, entry->rtekind == RTE_RESULT ? NIL : fl_deparse_column_names(entry))
		add_item(json, strVal(lfirst(cell)));
	appendStringInfoChar(json, ']');
}

static void add_tables(StringInfo json, struct fl_description *block, List *predicates)
{
	ListCell *cell;

	open_array(json, "tables");
	for (int relid = -1; (relid = bms_next_member(block->tables, relid)) >= 0;) {
		open_object(json);
		add_field(json, "alias", block->aliases[relid]);
		add_source(json, block, relid);
		open_array(json, "filters");
		foreach(cell, predicates) {
			const struct fl_placed_predicate *predicate = lfirst(cell);

			if (bms_equal(predicate->tables,
				      block->root->simple_rel_array[relid]->relids))
				add_item(json, predicate->sql);
		}
		appendStringInfoString(json, "]}");
	}
	appendStringInfoChar(json, ']');
}

static void add_special_joins(StringInfo json, const struct fl_description *block)
{
	ListCell *cell;

	open_array(json, "special_joins");
	foreach(cell, block->root->join_info_list) {
		const SpecialJoinInfo *join = lfirst(cell);

		open_object(json);
		add_field(json, "kind",
			  join->jointype == JOIN_LEFT	? "left"
			  : join->jointype == JOIN_FULL ? "full"
			  : join->jointype == JOIN_SEMI ? "semi"
							: "anti");
		add_aliases(json, "left", block, join->min_lefthand);
		add_aliases(json, "right", block, join->min_righthand);
		appendStringInfoChar(json, '}');
	}
	appendStringInfoChar(json, ']');
}

static void add_joins(StringInfo json, const struct fl_description *block, List *predicates)
{
	ListCell *cell;

	open_array(json, "joins");
	foreach(cell, predicates) {
		const struct fl_placed_predicate *predicate = lfirst(cell);

		if (bms_num_members(predicate->tables) < 2)
			continue;
		open_object(json);
		add_aliases(json, "aliases", block, predicate->tables);
		add_field(json, "sql", predicate->sql);
		if (predicate->on >= 0)
			appendStringInfo(json, ",\"on\":%d", predicate->on);
		appendStringInfoString(json, predicate->implied ? ",\"implied\":true}" : "}");
	}
	appendStringInfoChar(json, ']');
}

/* Without them, a statement written for the block would have narrower rows and other scans, and
 * might lose a left join altogether. */
static void add_outputs(StringInfo json, struct fl_description *block)
{
	const PlannerInfo *root = block->root;
	List *columns = pull_var_clause(
		(Node *)list_make2(root->processed_tlist, root->parse->havingQual),
		PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS | PVC_INCLUDE_PLACEHOLDERS);
	const struct fl_placed_predicate at_top = { .tables = block->tables, .on = -1 };
	Relids present = bms_difference(block->tables, fl_predicate_absent_tables(block, &at_top));
	ListCell *cell, *inner;

	open_array(json, "outputs");
	foreach(cell, list_concat_unique(NIL, columns)) {
		List *parts = pull_var_clause(lfirst(cell), PVC_RECURSE_PLACEHOLDERS);

		/* A constant that an outer join can turn into NULL needs its tables too. */
		if (parts == NIL) {
			Relids tables = lfirst_node(PlaceHolderVar, cell)->phrels;
			int relid = bms_next_member(bms_intersect(tables, present), -1);

			if (relid > 0)
				add_item(json, psprintf("%s.* IS NULL",
							quote_identifier(block->aliases[relid])));
		}
		foreach(inner, parts) {
			const Var *column = lfirst(inner);

			if (bms_is_member(column->varno, present) &&
			    root->simple_rte_array[column->varno]->rtekind != RTE_RESULT)
				add_item(json, fl_deparse_expression(block, lfirst(inner), NULL));
		}
	}
	appendStringInfoChar(json, ']');
}

static uint64 as_bits(const struct fl_description *block, Relids relids)
{
	uint64 bits = 0;
	int position = 0;

	for (int relid = -1; (relid = bms_next_member(block->tables, relid)) >= 0; position++)
		bits |= (uint64)bms_is_member(relid, relids) << position;
	return bits;
}

static void add_subplans(StringInfo json, const struct fl_description *block)
{
	List *rels = NIL;
	ListCell *cell;

	for (int relid = -1; (relid = bms_next_member(block->tables, relid)) >= 0;)
		rels = lappend(rels, block->root->simple_rel_array[relid]);
	foreach(cell, block->root->join_rel_list)
		if (lfirst_node(RelOptInfo, cell)->reloptkind == RELOPT_JOINREL)
			rels = lappend(rels, lfirst(cell));
	open_array(json, "subplans");
	foreach(cell, rels) {
		const RelOptInfo *rel = lfirst(cell);

		open_object(json);
		appendStringInfo(json, "\"tables\":" INT64_FORMAT ",\"rows\":%.17g,\"cost\":%.17g}",
				 (int64)as_bits(block, rel->relids), rel->rows,
				 rel->cheapest_total_path ? rel->cheapest_total_path->total_cost
							  : 0);
	}
	appendStringInfoChar(json, ']');
}

static void check_tables(struct fl_description *block)
{
	if (bms_num_members(block->tables) > MOST_TABLES)
		fl_description_give_up(block, "it has more than 64 tables");
	for (int relid = -1; (relid = bms_next_member(block->tables, relid)) >= 0;)
		if (!bms_is_empty(block->root->simple_rel_array[relid]->lateral_relids))
			fl_description_give_up(
				block,
				psprintf("\"%s\" is lateral: its rows depend on another table's",
					 block->aliases[relid]));
}

void fl_describe_block(StringInfo json, const struct fl_original *original, PlannerInfo *root,
		       int number)
{
	struct fl_description block = { .original = original,
					.root = root,
					.aliases = fl_block_aliases(root) };

	for (int relid = 1; relid < root->simple_rel_array_size; relid++)
		if (block.aliases[relid])
			block.tables = bms_add_member(block.tables, relid);
	open_object(json);
	appendStringInfo(json, "\"number\":%d", number);

	const int start = json->len;

	check_tables(&block);
	if (!block.uncountable) {
		fl_deparse_begin(&block);

		List *predicates = fl_predicates_place(&block);

		add_tables(json, &block, predicates);
		add_special_joins(json, &block);
		add_joins(json, &block, predicates);
		add_outputs(json, &block);
		add_subplans(json, &block);
	}
	if (block.uncountable) {
		json->len = start;
		add_field(json, "uncountable", block.uncountable);
	}
	appendStringInfoChar(json, '}');
}
