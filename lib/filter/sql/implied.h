/* The predicates that PostgreSQL derives from a query's equalities. */
#ifndef FL_SQL_IMPLIED_H
#define FL_SQL_IMPLIED_H

#include "filter/sql/scope.h"

/* Closes `column = column` transitively, and gives `column = constant` to every column equal to
 * it. New filters and joins follow the written ones. Columns whose types `scope` knows are equal
 * only within one family of types and one collation; unknown types are taken to be alike. */
bool fl_implied_add(struct fl_arena *arena, const struct fl_scope *scope, struct fl_query *query,
		    struct fl_error *error);

#endif
