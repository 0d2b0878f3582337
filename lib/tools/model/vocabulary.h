/* The features that a model knows; each has a row of weights. */
#ifndef FL_MODEL_VOCABULARY_H
#define FL_MODEL_VOCABULARY_H

#include "core/base/map.h"

/* What a range's end is scaled by. */
struct fl_scale {
	double low, high;
};

/* A zeroed vocabulary is empty. */
struct fl_vocabulary {
	struct fl_map names;
	struct fl_scale *extents; /* by row */
	struct fl_arena arena;
};

/* Fails if the name is there already. */
bool fl_vocabulary_add(struct fl_vocabulary *vocabulary, const char *name, struct fl_scale extent,
		       struct fl_error *error);
void fl_vocabulary_free(struct fl_vocabulary *vocabulary);

/* From 0 at the low end to 1 at the high end, and no further. */
double fl_scale_apply(struct fl_scale extent, double value);

#endif
