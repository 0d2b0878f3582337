/* What the files that describe one query block share. */
#ifndef FL_BLOCKS_DESCRIPTION_H
#define FL_BLOCKS_DESCRIPTION_H

#include "extension/blocks/original.h"

#include "lib/stringinfo.h"

struct fl_description {
	const struct fl_original *original;
	PlannerInfo *root;
	const char **aliases; /* by range table index; NULL for all but the block's tables */
	Relids tables;
	Relids absent; /* tables whose columns are NULL in the expression being written */
	List *names;   /* the context in which the server writes expressions */
	/* The first reason why the block cannot be counted apart, or NULL. Once there is one, SQL
	 * that is returned means nothing. */
	const char *uncountable;
};

/* A predicate, and when it applies. */
struct fl_placed_predicate {
	const char *sql;
	Relids tables; /* that must have been joined */
	int on;	       /* the place in join_info_list of the join in whose ON it stands, or -1 */
	bool implied;  /* it follows from the query's equalities */
};

static inline void fl_description_give_up(struct fl_description *block, const char *reason)
{
	if (!block->uncountable)
		block->uncountable = reason;
}

/* restore.c */

/* A copy of one of the planner's expressions that the server can write as SQL. */
Node *fl_restore_expression(struct fl_description *block, Node *expression, Relids absent);

/* A subquery as an expression. `subquery` is part of the original, or NULL if that lacks it. */
Node *fl_restore_sublink(struct fl_description *block, SubLinkType type, Node *test,
			 const Query *subquery);

/* SELECT columns FROM entry, for `count` columns from `first` on. */
Query *fl_restore_select_from(const RangeTblEntry *entry, const char *alias, int first, int count);

/* deparse.c */

/* Fills `block->names`. Call it before the others. */
void fl_deparse_begin(struct fl_description *block);

/* Whether the record can name the table; if not, it holds a query and its column names. */
bool fl_deparse_is_named_table(const RangeTblEntry *entry);
const char *fl_deparse_table_query(struct fl_description *block, int relid);
List *fl_deparse_column_names(const RangeTblEntry *entry);

/* One of the planner's expressions over the block's tables, with NULL for the columns of those that
 * are `absent`. */
const char *fl_deparse_expression(struct fl_description *block, Node *expression, Relids absent);

/* predicates.c */

/* The planner turns `a LEFT JOIN b ON a.x = b.x WHERE b.x IS NULL` into an anti join. Above it, the
 * query may still read b's columns, which are all NULL and which NOT EXISTS does not give. Returns
 * the tables that are absent in this way where `predicate` applies. */
Relids fl_predicate_absent_tables(const struct fl_description *block,
				  const struct fl_placed_predicate *predicate);

/* A list of struct fl_placed_predicate. */
List *fl_predicates_place(struct fl_description *block);

/* describe.c */

/* Appends the JSON object for the block of `root`, once the whole statement is planned. */
void fl_describe_block(StringInfo json, const struct fl_original *original, PlannerInfo *root,
		       int number);

#endif
