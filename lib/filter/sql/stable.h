/* Tells expressions that the planner may copy or move from those that it may not. */
#ifndef FL_SQL_STABLE_H
#define FL_SQL_STABLE_H

#include "filter/sql/tree.h"

/* Whether `node` surely holds no aggregate, and has one value for one row throughout a statement.
 * A parse tree does not say what a function is, so only some common built-in ones pass. */
bool fl_expr_is_stable(const struct fl_node *node);

#endif
