#include "tools/model/planner_features.h"

#include <math.h>
#include <stdlib.h>

/* No feature of the extension's comes near this. A larger one could overflow the network. */
#define LARGEST_FEATURE 1e6F

/* Reads "[1,2,...]" and moves past it. The record's text is valid, compact JSON, so a number
 * always ends before the text does. */
static bool read_vector(const char **cursor, struct fl_feature_vector *vector)
{
	const char *at = *cursor;

	for (size_t i = 0; i < FL_PLANNER_FEATURES; i++) {
		char *end = NULL;

		if (*at++ != (i == 0 ? '[' : ','))
			return false;
		vector->values[i] = strtof(at, &end);
		if (end == at || !(fabsf(vector->values[i]) <= LARGEST_FEATURE))
			return false;
		at = end;
	}
	*cursor = at + 1;
	return *at == ']';
}

static bool read_vectors(const char *cursor, struct fl_feature_vector *vectors, size_t count,
			 struct fl_error *error)
{
	for (size_t i = 0; i < count; i++) {
		if (*cursor++ != (i == 0 ? '[' : ','))
			return fl_fail(error,
				       "features must be an array of %zu items, as subplans is",
				       count);
		if (!read_vector(&cursor, &vectors[i]))
			return fl_fail(
				error,
				"features: item %zu is not an array of %d numbers from -%g to %g",
				i + 1, FL_PLANNER_FEATURES, LARGEST_FEATURE, LARGEST_FEATURE);
	}
	return *cursor == ']' ||
	       fl_fail(error, "features has more items than the %zu of subplans", count);
}

struct fl_feature_vector *fl_record_features(struct fl_record *record, size_t count,
					     struct fl_error *error)
{
	const struct fl_span text = fl_record_raw(record, FL_PATH("features"));
	struct fl_feature_vector *vectors =
		FL_ARENA_NEW(record->arena, struct fl_feature_vector, count);

	if (!text.text) {
		fl_error_set(
			error,
			"features is missing, and a planner model needs it: run ceb-predict --server --features first");
		return NULL;
	}
	if (!vectors) {
		(void)fl_fail_memory(error);
		return NULL;
	}
	return read_vectors(text.text, vectors, count, error) ? vectors : NULL;
}
