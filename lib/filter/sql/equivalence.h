/* Equivalence classes: the columns that a query's equalities make equal to each other.
 *
 * For a.x = b.y AND c.z = d.w AND b.y = e.v, the columns are numbered as they are first seen, a.x
 * as 0 up to e.v as 4. A class has the number of its first column, so a.x, b.y and e.v are in class
 * 0, and c.z and d.w in class 2. The caller chooses which equalities count. */
#ifndef FL_SQL_EQUIVALENCE_H
#define FL_SQL_EQUIVALENCE_H

#include "core/base/map.h"
#include "filter/sql/predicate.h"

/* Zero it to start. */
struct fl_equivalence {
	struct fl_column_reference *columns; /* by number */
	uint16_t *parents;		     /* as in disjoint.h */
	size_t count;
};

/* The number of a column that is bound to its table, or FL_ABSENT. */
size_t fl_equivalence_find(const struct fl_equivalence *classes,
			   const struct fl_column_reference *column);

/* As fl_equivalence_find(), but a new column is added, in a class of its own. Returns FL_ABSENT
 * only when there is no more room. */
size_t fl_equivalence_add(struct fl_arena *arena, struct fl_equivalence *classes,
			  const struct fl_column_reference *column);

/* Adds both columns, and merges their classes. Fails for lack of room. */
bool fl_equivalence_merge(struct fl_arena *arena, struct fl_equivalence *classes,
			  const struct fl_column_reference *one,
			  const struct fl_column_reference *other);

/* The class of the column with this number. */
size_t fl_equivalence_class(const struct fl_equivalence *classes, size_t number);

#endif
