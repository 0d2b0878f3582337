/* The planner has already put the columns of inner joins into classes of equal columns. Two tables
 * that have a column in the same class can be joined on it, and two that share several classes can
 * be joined on all of them at once. */
#include "extension/estimate/estimator.h"

#include "access/stratnum.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "core/base/random.h"
#include "extension/analyze/history.h"
#include "extension/store/privacy.h"

static Oid default_family(const Var *var)
{
	const TypeCacheEntry *type = lookup_type_cache(var->vartype, TYPECACHE_BTREE_OPFAMILY);

	return type->btree_opf;
}

static bool locate(const struct fl_estimator *estimator, const Var *var,
		   struct fl_block_column *column)
{
	if (!var || estimator->index_of[var->varno] < 0)
		return false;
	*column = (struct fl_block_column){ (uint8)estimator->index_of[var->varno], var->varattno };
	return OidIsValid(estimator->tables[column->table].table);
}

static int number_of(const struct fl_equalities *equalities, struct fl_block_column column)
{
	for (int i = 0; i < equalities->count; i++)
		if (equalities->columns[i].table == column.table &&
		    equalities->columns[i].number == column.number)
			return i;
	return -1;
}

int fl_class_of(const struct fl_equalities *equalities, struct fl_block_column column)
{
	const int number = number_of(equalities, column);

	return number < 0 ? -1 : equalities->class_of[number];
}

void fl_equate(struct fl_equalities *equalities, const struct fl_block_column sides[2])
{
	int classes[2];

	if (equalities->count > FL_MAX_JOIN_COLUMNS - 2)
		return;
	for (int side = 0; side < 2; side++) {
		classes[side] = fl_class_of(equalities, sides[side]);
		if (classes[side] < 0) {
			classes[side] = equalities->count++;
			equalities->columns[classes[side]] = sides[side];
			equalities->class_of[classes[side]] = (uint8)classes[side];
		}
	}
	for (int i = 0; i < equalities->count; i++)
		if (equalities->class_of[i] == Max(classes[0], classes[1]))
			equalities->class_of[i] = (uint8)Min(classes[0], classes[1]);
}

/* Of two equal columns of one table the first will do: the planner makes a filter of the rest. */
static void add_class(struct fl_estimator *estimator, const EquivalenceClass *class)
{
	struct fl_block_column sides[2];
	uint64 tables = 0;
	ListCell *cell;

	foreach(cell, class->ec_members) {
		const EquivalenceMember *member = lfirst(cell);
		const Var *var = fl_as_column((const Node *)member->em_expr);
		struct fl_block_column *side = &sides[tables != 0];

		if (member->em_is_child)
			break;
		if (!locate(estimator, var, side) || (tables & fl_bit(side->table)) ||
		    !list_member_oid(class->ec_opfamilies, default_family(var)))
			continue;
		if (tables != 0)
			fl_equate(&estimator->equalities, sides);
		tables |= fl_bit(side->table);
	}
	if (pg_popcount64(tables) > 1 && fl_class_of(&estimator->equalities, sides[0]) >= 0)
		estimator->planner_classes[fl_class_of(&estimator->equalities, sides[0])] = class;
}

/* A class with a constant makes a filter on each table, and no join condition. */
void fl_find_equalities(struct fl_estimator *estimator)
{
	ListCell *cell;

	foreach(cell, estimator->root->eq_classes) {
		const EquivalenceClass *class = lfirst(cell);

		if (!class->ec_has_const && !class->ec_broken && list_length(class->ec_members) > 1)
			add_class(estimator, class);
	}
}

bool fl_is_equality(const struct fl_estimator *estimator, const Node *clause,
		    struct fl_block_column sides[2])
{
	if (!is_opclause(clause) || list_length(((const OpExpr *)clause)->args) != 2)
		return false;

	const Var *left = fl_as_column(get_leftop(clause)),
		  *right = fl_as_column(get_rightop(clause));

	return locate(estimator, left, &sides[0]) && locate(estimator, right, &sides[1]) &&
	       sides[0].table != sides[1].table &&
	       get_op_opfamily_strategy(((const OpExpr *)clause)->opno, default_family(left)) ==
		       BTEqualStrategyNumber;
}

List *fl_arms_of(const RestrictInfo *clause)
{
	List *arms = NIL;
	ListCell *cell;

	foreach(cell, clause->orclause ? ((BoolExpr *)clause->orclause)->args : NIL)
		arms = lappend(arms, is_andclause(lfirst(cell)) ? ((BoolExpr *)lfirst(cell))->args
								: list_make1(lfirst(cell)));
	return arms;
}

/* A key is used only while its columns have the types that they had. */
static bool has_its_types(const struct fl_key_summary *key)
{
	for (int i = 0; i < fl_key_width(&key->name); i++)
		if (get_atttype(key->name.table, key->name.columns[i]) != key->types[i])
			return false;
	return true;
}

/* A key all of whose columns are equated with something. */
struct end {
	struct fl_join_key key;
	const struct fl_key_summary *summary;
	int width;
	uint8 columns[FL_MAX_KEY_COLUMNS];
	uint32 classes; /* a byte for each column */
	int partners;	/* the ends that it can be joined with */
};

static bool make_end(const struct fl_equalities *equalities, struct end *end)
{
	end->width = fl_key_width(&end->summary->name);
	for (int i = 0; i < end->width; i++) {
		const int number = number_of(
			equalities,
			(struct fl_block_column){ end->key.table, end->summary->name.columns[i] });

		if (number < 0)
			return false;
		end->columns[i] = (uint8)number;
		end->classes = end->classes << 8 | equalities->class_of[number];
	}
	return has_its_types(end->summary);
}

static bool are_equated(const struct end *a, const struct end *b)
{
	return a->classes == b->classes && a->width == b->width;
}

static bool can_join(const struct end *a, const struct end *b)
{
	return are_equated(a, b) && a->summary->binning == b->summary->binning &&
	       a->summary->bins == b->summary->bins && a->key.table != b->key.table;
}

/* Where equated keys have several binnings, only the one that joins the most of them is used. */
static bool has_best_binning(const struct end *ends, int count, const struct end *end)
{
	for (const struct end *other = ends; other < ends + count; other++)
		if (are_equated(end, other) &&
		    (other->partners != end->partners
			     ? other->partners > end->partners
			     : other->summary->binning < end->summary->binning))
			return false;
	return true;
}

static int list_ends(const struct fl_estimator *estimator, const struct fl_equalities *equalities,
		     struct end **result)
{
	uint64 tables = 0;
	size_t room = 1;
	int count = 0;

	for (int i = 0; i < equalities->count; i++)
		tables |= fl_bit(equalities->columns[i].table) & estimator->covered;
	for (uint64 rest = tables; rest; rest &= rest - 1)
		room += estimator->join_tables[pg_rightmost_one_pos64(rest)]
				.summary->head.key_count;

	struct end *ends = *result = palloc(room * sizeof(*ends));

	for (uint64 rest = tables; rest; rest &= rest - 1) {
		const int table = pg_rightmost_one_pos64(rest);
		const struct fl_summary *summary = estimator->join_tables[table].summary;

		for (size_t key = 0; key < summary->head.key_count; key++) {
			ends[count] =
				(struct end){ { (uint8)table, (uint8)key }, &summary->keys[key] };
			count += make_end(equalities, &ends[count]);
		}
	}
	for (int i = 0; i < count; i++)
		for (int j = 0; j < count; j++)
			ends[i].partners += can_join(&ends[i], &ends[j]);
	return count;
}

struct fl_join_graph fl_make_graph(const struct fl_estimator *estimator,
				   const struct fl_equalities *equalities)
{
	struct fl_join_graph graph = { .messages = estimator->graph.messages };
	struct end *ends;
	const int count = list_ends(estimator, equalities, &ends);
	int room = 1;

	for (int i = 0; i < count; i++)
		room += ends[i].partners;
	graph.edges = palloc(room * sizeof(*graph.edges));
	for (const struct end *a = ends; a < ends + count; a++) {
		if (a->partners == 0 || !has_best_binning(ends, count, a))
			continue;
		for (const struct end *b = a + 1; b < ends + count; b++) {
			struct fl_join_edge *edge = &graph.edges[graph.edge_count];

			if (!can_join(a, b))
				continue;
			*edge = (struct fl_join_edge){ a->key, b->key, NULL, (uint8)a->width };
			memcpy(edge->left_columns, a->columns, sizeof(a->columns));
			memcpy(edge->right_columns, b->columns, sizeof(b->columns));
			graph.edge_count++;
		}
	}
	pfree(ends);
	fl_join_sort_edges(&graph);
	return graph;
}

/* Adds a link for each class that the two tables share, and one for all those classes together. */
static List *add_links_between(List *links, const struct fl_estimator *estimator,
			       const struct fl_equalities *equalities, int left, int right)
{
	struct fl_link all = { { estimator->tables[left].table },
			       { estimator->tables[right].table },
			       FL_LINK_PLANNED };
	int width = 0;

	for (int i = 0; i < equalities->count; i++) {
		for (int j = 0; j < equalities->count && equalities->columns[i].table == left;
		     j++) {
			if (equalities->columns[j].table != right ||
			    equalities->class_of[i] != equalities->class_of[j])
				continue;

			struct fl_link *one = palloc(sizeof(*one));

			*one = (struct fl_link){
				{ all.left.table, { equalities->columns[i].number } },
				{ all.right.table, { equalities->columns[j].number } },
				FL_LINK_PLANNED
			};
			links = lappend(links, one);
			if (width < FL_MAX_KEY_COLUMNS) {
				all.left.columns[width] = one->left.columns[0];
				all.right.columns[width++] = one->right.columns[0];
			}
			break;
		}
	}
	return width > 1 ? lappend(links, memcpy(palloc(sizeof(all)), &all, sizeof(all))) : links;
}

/* A link makes each table's sample favour the values of the other. So a role must be able to read
 * both, or it could test its own values against a column that it may not see. */
static void record(const struct fl_estimator *estimator, const struct fl_equalities *equalities)
{
	uint64 hash = GetUserId(), joined = 0, readable = 0;
	List *links = NIL;

	for (int i = 0; i < equalities->count; i++) {
		const struct fl_block_column column = equalities->columns[i];

		joined |= fl_bit(column.table);
		hash = fl_mix(hash + ((uint64)estimator->tables[column.table].table << 32 |
				      (uint64)column.number << 16 | (uint64)column.table << 8 |
				      equalities->class_of[i]));
	}
	if (equalities->count == 0 || fl_history_knows(hash))
		return;
	for (int i = 0; i < estimator->table_count; i++)
		if ((joined & fl_bit(i)) &&
		    !fl_privacy_problem(estimator->root, estimator->tables[i].rel))
			readable |= fl_bit(i);
	for (int left = 0; left < estimator->table_count; left++)
		for (int right = left + 1; right < estimator->table_count; right++)
			if (readable >> left & readable >> right & 1)
				links = add_links_between(links, estimator, equalities, left,
							  right);
	/* A refusal is not remembered, since a GRANT may lift it. */
	fl_history_record(readable == joined ? hash : 0, links);
}

static bool add_equalities(const struct fl_estimator *estimator, struct fl_equalities *equalities,
			   const List *clauses)
{
	struct fl_block_column sides[2];
	bool added = false;
	ListCell *cell;

	foreach(cell, clauses) {
		if (IsA(lfirst(cell), RestrictInfo) &&
		    fl_is_equality(estimator, (Node *)lfirst_node(RestrictInfo, cell)->clause,
				   sides)) {
			fl_equate(equalities, sides);
			added = true;
		}
	}
	return added;
}

/* The conditions of outer joins, and the arms of an OR, are in no class. */
void fl_record_links(const struct fl_estimator *estimator)
{
	struct fl_equalities all = estimator->equalities;
	ListCell *cell, *arm;

	for (int i = 0; i < estimator->table_count; i++)
		add_equalities(estimator, &all, estimator->tables[i].rel->joininfo);
	record(estimator, &all);
	for (int i = 0; i < estimator->table_count; i++) {
		foreach(cell, estimator->tables[i].rel->joininfo) {
			const RestrictInfo *clause = lfirst(cell);

			if (bms_next_member(clause->clause_relids, -1) !=
			    (int)estimator->tables[i].rel->relid)
				continue;
			foreach(arm, fl_arms_of(clause)) {
				struct fl_equalities with_arm = all;

				if (add_equalities(estimator, &with_arm, lfirst(arm)))
					record(estimator, &with_arm);
			}
		}
	}
}
