/* One legal order of a sub-plan's joins.
 *
 * Inner joins may be done in any order, but an outer, semi or anti join needs certain tables on
 *each side. The tree does each of those as early as it can, and inner joins as late as it can. For
 *
 *	a JOIN b ON a.x = b.x LEFT JOIN c ON b.y = c.y
 *
 * the left join needs {b} and {c}, so the tree of {a, b, c} is a JOIN (b LEFT JOIN c). All legal
 * orders give the same rows, so this one defines the sub-plan, both in SQL and for the counter. */
#ifndef FL_SQL_JOINTREE_H
#define FL_SQL_JOINTREE_H

#include "filter/sql/query.h"

struct fl_join_node {
	uint64_t tables;
	uint64_t hidden; /* the right sides of semi and anti joins, which give no columns */
	enum fl_join_kind kind;
	const struct fl_special_join *special;	 /* NULL for a table or an inner join */
	const struct fl_join_node *left, *right; /* NULL for a table */
};

struct fl_jointree {
	struct fl_join_node nodes[2 * FL_MAX_TABLES]; /* inputs come first, and the root last */
	size_t count;
};

/* Builds the tree of the sub-plan `tables`. Returns false if the query's special joins contradict
 * each other; if they do not for all its tables, they do not for any sub-plan. */
bool fl_jointree_build(struct fl_jointree *tree, const struct fl_query *query, uint64_t tables);

/* What a predicate does at a node. Each belongs to the lowest node that has all its tables. */
enum fl_predicate_role {
	FL_ROLE_NONE,
	FL_ROLE_MATCH,	/* it decides which rows of the two inputs match, as in ON */
	FL_ROLE_FILTER, /* it filters the join's result, as in WHERE */
};

enum fl_predicate_role fl_jointree_role(const struct fl_join_node *node,
					const struct fl_join *join);

/* Whether `join` is one of the written conditions of the semi join `special`. */
bool fl_join_links_semi_join(const struct fl_join *join, const struct fl_special_join *special);

#endif
