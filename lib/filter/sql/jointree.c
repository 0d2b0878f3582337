#include "filter/sql/jointree.h"

#include <assert.h>

/* The tree grows from a forest, which starts with one node a table. */
struct forest {
	struct fl_jointree *tree;
	const struct fl_join_node *root_of[FL_MAX_TABLES];
};

static const struct fl_join_node *add_node(struct forest *forest, struct fl_join_node value)
{
	assert(forest->tree->count < FL_COUNT(forest->tree->nodes));

	struct fl_join_node *node = &forest->tree->nodes[forest->tree->count++];

	*node = value;
	FL_SET_FOREACH(table, node->tables)
		forest->root_of[table] = node;
	return node;
}

static const struct fl_join_node *add_join(struct forest *forest, enum fl_join_kind kind,
					   const struct fl_special_join *special,
					   const struct fl_join_node *left,
					   const struct fl_join_node *right)
{
	const bool hides = kind == FL_JOIN_SEMI || kind == FL_JOIN_ANTI || kind == FL_JOIN_UNIQUE;

	assert((left->tables & right->tables) == 0);
	return add_node(forest,
			(struct fl_join_node){
				.tables = left->tables | right->tables,
				.hidden = left->hidden | (hides ? right->tables : right->hidden),
				.kind = kind,
				.special = special,
				.left = left,
				.right = right,
			});
}

/* Makes one tree, by inner joins, of those that hold any of `tables`. */
static const struct fl_join_node *merge(struct forest *forest, uint64_t tables)
{
	const struct fl_join_node *merged = forest->root_of[fl_set_first(tables)];

	FL_SET_FOREACH(table, tables)
		if (!fl_set_has(merged->tables, table))
			merged = add_join(forest, FL_JOIN_INNER, NULL, merged,
					  forest->root_of[table]);
	return merged;
}

static bool add_special_join(struct forest *forest, const struct fl_special_join *special)
{
	const struct fl_join_node *left = merge(forest, special->left);

	if ((left->tables & special->right) != 0)
		return false;
	add_join(forest, special->kind, special, left, merge(forest, special->right));
	return true;
}

/* The planner may join the right side of a semi join to some tables before it has all of the left
 * side, once it has made its rows unique. Such joins come last in the tree. */
static void add_unique_joins(struct forest *forest, const struct fl_query *query, uint64_t tables)
{
	const struct fl_special_join *early[FL_MAX_TABLES];
	size_t count = 0;
	uint64_t others = tables;

	for (size_t i = 0; i < query->special_join_count; i++) {
		const struct fl_special_join *special = &query->special_joins[i];

		if (special->kind != FL_JOIN_SEMI || fl_set_within(special->left, tables) ||
		    !fl_set_within(special->right, others))
			continue;

		const uint64_t right = merge(forest, special->right)->tables;

		if (right != others) {
			early[count++] = special;
			others &= ~right;
		}
	}

	const struct fl_join_node *root = merge(forest, others);

	for (size_t i = 0; i < count; i++)
		root = add_join(forest, FL_JOIN_UNIQUE, early[i], root,
				merge(forest, early[i]->right));
}

bool fl_jointree_build(struct fl_jointree *tree, const struct fl_query *query, uint64_t tables)
{
	struct forest forest = { .tree = tree };

	tree->count = 0;
	FL_SET_FOREACH(table, tables)
		add_node(&forest, (struct fl_join_node){ .tables = fl_set_of(table) });
	for (size_t i = 0; i < query->special_join_count; i++) {
		const struct fl_special_join *special = &query->special_joins[i];

		if (fl_set_within(special->left | special->right, tables) &&
		    !add_special_join(&forest, special))
			return false;
	}
	add_unique_joins(&forest, query, tables);
	assert(tree->nodes[tree->count - 1].tables == tables);
	return true;
}

enum fl_predicate_role fl_jointree_role(const struct fl_join_node *node, const struct fl_join *join)
{
	if (node->left == NULL || !fl_set_within(join->tables, node->tables) ||
	    fl_set_within(join->tables, node->left->tables) ||
	    fl_set_within(join->tables, node->right->tables))
		return FL_ROLE_NONE;
	/* With a.x = d.x AND EXISTS (... b.x = a.x), the implied b.x = d.x says nothing new once b
	 * has been matched with a. */
	if (join->implied && (join->tables & (node->left->hidden | node->right->hidden)) != 0)
		return FL_ROLE_NONE;
	if (node->kind == FL_JOIN_SEMI || node->kind == FL_JOIN_UNIQUE)
		return FL_ROLE_MATCH;
	return node->special != NULL && join->on == node->special ? FL_ROLE_MATCH : FL_ROLE_FILTER;
}

bool fl_join_links_semi_join(const struct fl_join *join, const struct fl_special_join *special)
{
	return !join->implied && (join->tables & special->left) != 0 &&
	       (join->tables & special->right) != 0 && join->on == NULL &&
	       fl_set_within(join->tables, special->left | special->right);
}
