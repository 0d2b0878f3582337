/* A record's "features": the planner model's input for each sub-plan, as the extension gave it. */
#ifndef FL_MODEL_PLANNER_FEATURES_H
#define FL_MODEL_PLANNER_FEATURES_H

#include "core/infer/features.h"
#include "filter/record/record.h"

struct fl_feature_vector {
	float values[FL_PLANNER_FEATURES];
};

/* Exactly `count` vectors, in the record's arena; NULL on failure. */
struct fl_feature_vector *fl_record_features(struct fl_record *record, size_t count,
					     struct fl_error *error);

#endif
