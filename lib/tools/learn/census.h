/* Counts the features of the training queries, to choose a vocabulary. */
#ifndef FL_LEARN_CENSUS_H
#define FL_LEARN_CENSUS_H

#include "tools/model/features.h"
#include "tools/model/vocabulary.h"

/* A zeroed census is empty. */
struct fl_census {
	struct fl_map names;
	struct fl_census_entry *entries;
	size_t queries;
	struct fl_arena arena;
};

/* Counts one query. `extents` runs parallel to its features. */
bool fl_census_count(struct fl_census *census, const struct fl_description *description,
		     const struct fl_scale *extents, struct fl_error *error);

/* Fills an empty vocabulary. */
bool fl_census_choose(const struct fl_census *census, struct fl_vocabulary *vocabulary,
		      struct fl_error *error);

void fl_census_free(struct fl_census *census);

#endif
