/* PostgreSQL's raw parse tree. Types and fields have the names of the server's parsenodes.h. */
#ifndef FL_SQL_TREE_H
#define FL_SQL_TREE_H

#include "filter/sql/token.h"

#define FL_NOWHERE UINT32_MAX

/* A node, a list or a plain value. The parser leaves out fields that are 0, false or empty. */
struct fl_node {
	const char *field; /* its name in its parent; "" in a list */
	const char *type;  /* such as "A_Expr"; "" for lists, values and fields of a fixed type */
	const char *text;  /* a plain value; NULL for anything else */
	struct fl_node *first, *next; /* its fields or items, and its next sibling */
	uint32_t location;	      /* the byte offset of its operator or name, or FL_NOWHERE */
	uint32_t start;		      /* the least location in it or below */
};

/* Declares `item` and runs it over the items or fields of `parent`, which may be NULL. */
#define FL_NODE_FOREACH(item, parent)                                                              \
	for (const struct fl_node *item = fl_node_first(parent); item; (item) = (item)->next)

struct fl_sql_tree {
	struct fl_tokens tokens;
	const struct fl_node *statement; /* the first, or NULL if there is none */
	size_t statement_count;
};

/* Parses `sql`, which must outlive the tree. A syntax error's message names the line if the text
 * has several. */
bool fl_sql_parse(struct fl_arena *arena, const char *sql, struct fl_sql_tree *tree,
		  struct fl_error *error);

/* All of these take NULL for a node that is absent. */
static inline const struct fl_node *fl_node_first(const struct fl_node *parent)
{
	return parent ? parent->first : NULL;
}

bool fl_node_is(const struct fl_node *node, const char *type);
const struct fl_node *fl_node_get(const struct fl_node *node, const char *field);
size_t fl_node_count(const struct fl_node *list);

/* The value of `field`, or NULL. */
const char *fl_node_text(const struct fl_node *node, const char *field);
bool fl_node_text_is(const struct fl_node *node, const char *field, const char *text);

/* The last part of the dotted name in `field`; "*" for a star, and "" if there is none. */
const char *fl_node_last_name(const struct fl_node *node, const char *field);

/* The first node of `type` at or below `node`, or NULL. */
const struct fl_node *fl_node_find(const struct fl_node *node, const char *type);

#endif
