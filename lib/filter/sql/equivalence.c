#include "filter/sql/equivalence.h"

#include <assert.h>
#include <string.h>

#include "core/base/disjoint.h"

size_t fl_equivalence_find(const struct fl_equivalence *classes,
			   const struct fl_column_reference *column)
{
	for (size_t i = 0; i < classes->count; i++)
		if (classes->columns[i].table == column->table &&
		    strcmp(classes->columns[i].name, column->name) == 0)
			return i;
	return FL_ABSENT;
}

size_t fl_equivalence_add(struct fl_arena *arena, struct fl_equivalence *classes,
			  const struct fl_column_reference *column)
{
	const size_t number = fl_equivalence_find(classes, column), count = classes->count;

	if (number != FL_ABSENT || count > UINT16_MAX)
		return number;

	struct fl_column_reference *columns =
		fl_arena_grow(arena, classes->columns, count, sizeof(*columns));
	uint16_t *parents = fl_arena_grow(arena, classes->parents, count, sizeof(*parents));

	if (!columns || !parents)
		return FL_ABSENT;
	columns[count] = *column;
	parents[count] = (uint16_t)count;
	*classes = (struct fl_equivalence){ columns, parents, count + 1 };
	return count;
}

bool fl_equivalence_merge(struct fl_arena *arena, struct fl_equivalence *classes,
			  const struct fl_column_reference *one,
			  const struct fl_column_reference *other)
{
	const size_t left = fl_equivalence_add(arena, classes, one);
	const size_t right = fl_equivalence_add(arena, classes, other);

	if (left == FL_ABSENT || right == FL_ABSENT)
		return false;
	fl_disjoint_merge(classes->parents, (uint16_t)left, (uint16_t)right);
	return true;
}

size_t fl_equivalence_class(const struct fl_equivalence *classes, size_t number)
{
	assert(number < classes->count);
	return fl_disjoint_root(classes->parents, (uint16_t)number);
}
