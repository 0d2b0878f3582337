#include "tools/model/vocabulary.h"

#include <math.h>

bool fl_vocabulary_add(struct fl_vocabulary *vocabulary, const char *name, struct fl_scale extent,
		       struct fl_error *error)
{
	const size_t count = vocabulary->names.count;
	struct fl_scale *extents =
		fl_arena_grow(&vocabulary->arena, vocabulary->extents, count, sizeof(*extents));
	const size_t row = extents ? fl_map_add_string(&vocabulary->names, name) : FL_ABSENT;

	if (row == FL_ABSENT)
		return fl_fail_memory(error);
	if (row < count)
		return fl_fail(error, "feature \"%.200s\" stands twice", name);
	extents[row] = extent;
	vocabulary->extents = extents;
	return true;
}

void fl_vocabulary_free(struct fl_vocabulary *vocabulary)
{
	fl_map_free(&vocabulary->names);
	fl_arena_free(&vocabulary->arena);
	vocabulary->extents = NULL;
}

double fl_scale_apply(struct fl_scale extent, double value)
{
	if (extent.high <= extent.low)
		return value > extent.low;
	return fmin(fmax((value - extent.low) / (extent.high - extent.low), 0), 1);
}
