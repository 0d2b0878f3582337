/* Counts the features of the training queries, to choose a vocabulary. */
#ifndef FL_LEARN_FEATURE_COUNTS_H
#define FL_LEARN_FEATURE_COUNTS_H

#include "tools/model/features.h"
#include "tools/model/vocabulary.h"

/* Zeroed counts are empty. */
struct fl_feature_counts {
	struct fl_map names;
	struct fl_feature_count *entries;
	size_t queries;
	struct fl_arena arena;
};

/* Counts one query. `extents` runs parallel to its features. */
bool fl_feature_counts_add(struct fl_feature_counts *counts,
			   const struct fl_description *description, const struct fl_scale *extents,
			   struct fl_error *error);

/* Fills an empty vocabulary. */
bool fl_feature_counts_choose(const struct fl_feature_counts *counts,
			      struct fl_vocabulary *vocabulary, struct fl_error *error);

void fl_feature_counts_free(struct fl_feature_counts *counts);

#endif
