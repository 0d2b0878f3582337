/* Chooses a tree for a set of tables, by Kruskal's method, and passes messages along it. */
#include "core/synopsis/join.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/synopsis/messages.h"

enum { NO_TABLE = FL_MAX_JOIN_TABLES, MAX_CYCLES = 32 };

struct tree {
	struct fl_messages *messages;
	const struct fl_join_edge *edges[FL_MAX_JOIN_TABLES];
	double selectivities[FL_MAX_JOIN_TABLES];	 /* by edge, of a special join */
	struct fl_message across[FL_MAX_JOIN_TABLES][2]; /* by such an edge and kind, once known */
	size_t edge_count;
	uint64_t edges_at[FL_MAX_JOIN_TABLES];	/* by table */
	uint64_t component[FL_MAX_JOIN_TABLES]; /* by table */
	uint64_t hidden;			/* the right sides of the special joins */
	const struct fl_join_edge *cycles[MAX_CYCLES];
	size_t cycle_count;
	uint8_t equal_to[FL_MAX_JOIN_COLUMNS]; /* union-find: a column's parent plus 1, or 0 */
};

static uint64_t bit(size_t index)
{
	return UINT64_C(1) << index;
}

static size_t first_of(uint64_t set)
{
	return (size_t)__builtin_ctzll(set);
}

static const struct fl_key_summary *summary_of(const struct fl_messages *messages,
					       struct fl_join_key key)
{
	return &fl_messages_table(messages, key.table)->summary->keys[key.key];
}

/* Inner joins come first, so that a special join's side is whole before it is attached. Then come
 * the keys that tell most, and of those the tables that are sampled best. */
static bool goes_before(const struct fl_messages *messages, const struct fl_join_edge *a,
			const struct fl_join_edge *b)
{
	const struct fl_join_edge *edges[2] = { a, b };
	double distinct[2], rows[2];

	if (!a->special != !b->special)
		return !a->special;
	if (a->width != b->width)
		return a->width > b->width;
	for (int i = 0; i < 2; i++) {
		distinct[i] = fmaxf(summary_of(messages, edges[i]->left)->distinct,
				    summary_of(messages, edges[i]->right)->distinct);
		rows[i] = fl_messages_table(messages, edges[i]->left.table)->summary->head.rows *
			  fl_messages_table(messages, edges[i]->right.table)->summary->head.rows;
	}
	return distinct[0] != distinct[1] ? distinct[0] > distinct[1] : rows[0] < rows[1];
}

void fl_join_sort_edges(struct fl_join_graph *graph)
{
	for (size_t i = 1; i < graph->edge_count; i++) {
		const struct fl_join_edge edge = graph->edges[i];
		size_t at = i;

		for (; at > 0 && goes_before(graph->messages, &edge, &graph->edges[at - 1]); at--)
			graph->edges[at] = graph->edges[at - 1];
		graph->edges[at] = edge;
	}
}

static bool applies(const struct fl_join_edge *edge, uint64_t tables)
{
	return (tables >> edge->left.table & tables >> edge->right.table & 1) &&
	       (!edge->special || edge->special->ready);
}

static uint8_t representative(const struct tree *tree, uint8_t column)
{
	while (tree->equal_to[column] != 0)
		column = (uint8_t)(tree->equal_to[column] - 1);
	return column;
}

/* Whether the edges taken so far imply any of this one's equalities. */
static bool is_implied_in_part(const struct tree *tree, const struct fl_join_edge *edge)
{
	for (size_t i = 0; i < edge->width; i++)
		if (representative(tree, edge->left_columns[i]) ==
		    representative(tree, edge->right_columns[i]))
			return true;
	return false;
}

static void equate(struct tree *tree, const struct fl_join_edge *edge)
{
	for (size_t i = 0; i < edge->width; i++) {
		const uint8_t a = representative(tree, edge->left_columns[i]);
		const uint8_t b = representative(tree, edge->right_columns[i]);

		/* The lower number is the parent, so that it still fits when 1 is added. */
		if (a != b)
			tree->equal_to[a > b ? a : b] = (uint8_t)((a > b ? b : a) + 1);
	}
}

static bool has_entered(const struct tree *tree, const struct fl_special_join *special)
{
	for (size_t i = tree->edge_count; i-- > 0 && tree->edges[i]->special;)
		if (tree->edges[i]->special == special)
			return true;
	return false;
}

static void add_edge(struct tree *tree, const struct fl_join_edge *edge)
{
	const uint64_t both =
		tree->component[edge->left.table] | tree->component[edge->right.table];

	for (uint64_t rest = both; rest; rest &= rest - 1)
		tree->component[first_of(rest)] = both;
	tree->edges_at[edge->left.table] |= bit(tree->edge_count);
	tree->edges_at[edge->right.table] |= bit(tree->edge_count);
	if (edge->special) {
		tree->selectivities[tree->edge_count] = edge->special->selectivity;
		tree->across[tree->edge_count][0].by_bin = NULL;
		tree->hidden |= edge->special->right;
	}
	tree->edges[tree->edge_count++] = edge;
	equate(tree, edge);
}

/* A cycle that reaches into the side of a special join thins out that join's matches. */
static void add_cycle(struct tree *tree, const struct fl_join_edge *edge)
{
	size_t innermost = tree->edge_count;

	equate(tree, edge);
	for (size_t i = 0; i < tree->edge_count; i++) {
		const struct fl_special_join *special = tree->edges[i]->special;

		if (special && (special->right & bit(edge->right.table)) &&
		    (innermost == tree->edge_count ||
		     (special->right & ~tree->edges[innermost]->special->right) == 0))
			innermost = i;
	}
	if (innermost < tree->edge_count)
		tree->selectivities[innermost] *=
			fl_join_selectivity(tree->messages, edge->left, edge->right);
	else if (tree->cycle_count < MAX_CYCLES)
		tree->cycles[tree->cycle_count++] = edge;
}

static void plant(struct tree *tree, const struct fl_join_graph *graph, uint64_t tables)
{
	tree->messages = graph->messages;
	tree->edge_count = tree->cycle_count = 0;
	tree->hidden = 0;
	memset(tree->equal_to, 0, sizeof(tree->equal_to));
	for (uint64_t rest = tables; rest; rest &= rest - 1) {
		tree->component[first_of(rest)] = bit(first_of(rest));
		tree->edges_at[first_of(rest)] = 0;
	}
	for (size_t i = 0; i < graph->edge_count; i++) {
		const struct fl_join_edge *edge = &graph->edges[i];

		if (applies(edge, tables) &&
		    !(tree->component[edge->left.table] & bit(edge->right.table)) &&
		    !(edge->special && has_entered(tree, edge->special)))
			add_edge(tree, edge);
	}
	for (size_t i = 0; i < graph->edge_count; i++) {
		const struct fl_join_edge *edge = &graph->edges[i];

		if (applies(edge, tables) && edge->width > 0 && !is_implied_in_part(tree, edge) &&
		    (tree->component[edge->left.table] & bit(edge->right.table)))
			add_cycle(tree, edge);
	}
}

static void send(struct tree *tree, enum fl_message_kind kind, struct fl_join_key to, size_t parent,
		 struct fl_product *product);

/* Multiplies `product` by what comes over the edge with this index from `child`. */
static void receive(struct tree *tree, enum fl_message_kind kind, size_t index,
		    struct fl_join_key child, size_t parent, struct fl_product *product)
{
	const struct fl_special_join *special = tree->edges[index]->special;
	struct fl_product rows, exists;

	if (!special) {
		send(tree, kind, child, parent, product);
		return;
	}
	/* Both kinds need both of the side's messages, so nested joins would each double the walk.
	 */
	if (!tree->across[index][0].by_bin) {
		rows.id = exists.id = rows.count = exists.count = 0;
		send(tree, FL_MESSAGE_ROWS, child, parent, &rows);
		send(tree, FL_MESSAGE_EXISTS, child, parent, &exists);
		for (enum fl_message_kind each = FL_MESSAGE_ROWS; each <= FL_MESSAGE_EXISTS; each++)
			tree->across[index][each] = fl_message_across(tree->messages, each, special,
								      tree->selectivities[index],
								      child, &rows, &exists);
	}
	fl_product_multiply(product, tree->across[index][kind]);
}

/* Where to put what a table is told about `key`. */
static struct fl_product *incoming_for(struct fl_incoming *incoming, size_t *count, uint8_t key)
{
	for (size_t i = 0; i < *count; i++)
		if (incoming[i].key == key)
			return &incoming[i].product;
	assert(*count < FL_MAX_KEYS);
	incoming[*count].key = key;
	incoming[*count].product.id = incoming[*count].product.count = 0;
	return &incoming[(*count)++].product;
}

/* Multiplies `product` by the message on the key `to` of the subtree that lies away from `parent`.
 * A child on the same key need not go through the sample: its message is one more factor. */
static void send(struct tree *tree, enum fl_message_kind kind, struct fl_join_key to, size_t parent,
		 struct fl_product *product)
{
	struct fl_incoming incoming[FL_MAX_KEYS];
	const size_t own_place = product->count++;
	size_t incoming_count = 0;

	for (uint64_t rest = tree->edges_at[to.table]; rest; rest &= rest - 1) {
		const struct fl_join_edge *edge = tree->edges[first_of(rest)];
		const bool is_left = edge->left.table == to.table;
		const struct fl_join_key own = is_left ? edge->left : edge->right;
		const struct fl_join_key child = is_left ? edge->right : edge->left;

		if (child.table == parent || (edge->special && !is_left))
			continue;
		receive(tree, kind, first_of(rest), child, to.table,
			own.key == to.key ? product
					  : incoming_for(incoming, &incoming_count, own.key));
	}

	const struct fl_message message =
		fl_message_of_table(tree->messages, kind, to, incoming, incoming_count);

	product->id += message.id;
	product->factors[own_place] = message.by_bin;
}

static void send_all(struct tree *tree, enum fl_message_kind kind, struct fl_join_key to,
		     size_t parent, struct fl_product *product)
{
	product->id = product->count = 0;
	send(tree, kind, to, parent, product);
}

/* Only the bins of the key at the root count in full for every table on it. So the root is where
 * the degrees vary most. */
static double component_rows(struct tree *tree, uint64_t tables)
{
	const uint64_t preserved = tables & ~tree->hidden;
	struct fl_join_key root = { (uint8_t)first_of(tables), 0 };
	struct fl_product product;
	float largest = -1;

	if (preserved == 0)
		return 1;
	if (tables == bit(root.table))
		return fl_messages_table(tree->messages, root.table)->passing.total;
	for (size_t i = 0; i < tree->edge_count; i++) {
		const struct fl_join_edge *edge = tree->edges[i];
		const float spread = summary_of(tree->messages, edge->left)->spread *
				     summary_of(tree->messages, edge->right)->spread;

		if ((preserved & bit(edge->left.table)) && spread > largest) {
			largest = spread;
			root = edge->left;
		}
	}
	assert(largest >= 0);
	send_all(tree, FL_MESSAGE_ROWS, root, NO_TABLE, &product);
	return fl_product_rows(tree->messages, root, &product);
}

/* The two keys are taken as independent, each distributed as it is in the join of the tree. */
static double cycle_selectivity(struct tree *tree, const struct fl_join_edge *edge)
{
	struct fl_product left, right;

	send_all(tree, FL_MESSAGE_ROWS, edge->left, NO_TABLE, &left);
	send_all(tree, FL_MESSAGE_ROWS, edge->right, NO_TABLE, &right);
	return fl_product_overlap(tree->messages, edge->left, &left, &right);
}

static void describe(const struct tree *tree, struct fl_join_size *size)
{
	size->cycles = (unsigned)tree->cycle_count;
	for (size_t i = 0; i < tree->edge_count; i++) {
		const struct fl_key_summary *key = summary_of(tree->messages, tree->edges[i]->left);
		bool is_new = true;

		for (size_t j = 0; j < i && is_new; j++)
			is_new = summary_of(tree->messages, tree->edges[j]->left)->binning !=
				 key->binning;
		size->keys += is_new;
		size->wide_keys += is_new && key->name.columns[1] != 0;
	}
}

struct fl_join_size fl_join_size(const struct fl_join_graph *graph, uint64_t tables)
{
	struct fl_join_size size = { .rows = 1 };
	struct tree tree;

	plant(&tree, graph, tables);
	for (uint64_t rest = tables; rest; rest &= ~tree.component[first_of(rest)])
		if (fl_messages_table(graph->messages, first_of(rest))->summary)
			size.rows *= component_rows(&tree, tree.component[first_of(rest)]);
	for (size_t i = 0; i < tree.cycle_count; i++)
		size.rows *= cycle_selectivity(&tree, tree.cycles[i]);
	describe(&tree, &size);
	return size;
}

uint64_t fl_join_component(const struct fl_join_graph *graph, uint64_t tables, size_t table)
{
	struct tree tree;

	plant(&tree, graph, tables | bit(table));
	return tree.component[table];
}

double fl_join_unmatched_right(const struct fl_join_graph *graph, uint64_t tables,
			       const struct fl_join_edge *edge)
{
	const struct fl_special_join anti = { .kind = FL_JOIN_ANTI };
	struct fl_product right, rows, exists;
	struct tree tree;

	plant(&tree, graph, tables);
	send_all(&tree, FL_MESSAGE_ROWS, edge->left, edge->right.table, &rows);
	send_all(&tree, FL_MESSAGE_EXISTS, edge->left, edge->right.table, &exists);
	send_all(&tree, FL_MESSAGE_ROWS, edge->right, edge->left.table, &right);
	fl_product_multiply(&right, fl_message_across(tree.messages, FL_MESSAGE_ROWS, &anti,
						      edge->special->selectivity, edge->left, &rows,
						      &exists));
	return fl_product_rows(tree.messages, edge->right, &right);
}

double fl_join_selectivity(struct fl_messages *messages, struct fl_join_key left,
			   struct fl_join_key right)
{
	struct fl_product a = { 0 }, b = { 0 };

	fl_product_multiply(&a, fl_message_of_table(messages, FL_MESSAGE_ROWS, left, NULL, 0));
	fl_product_multiply(&b, fl_message_of_table(messages, FL_MESSAGE_ROWS, right, NULL, 0));
	return fl_product_overlap(messages, left, &a, &b);
}
