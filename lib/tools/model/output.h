/* The ways in which a network's one output becomes the logarithm of an estimate. */
#ifndef FL_MODEL_OUTPUT_H
#define FL_MODEL_OUTPUT_H

#include "tools/model/design.h"

struct fl_output {
	/* The value is added to the logarithm of the query's baseline estimate. */
	bool corrects;
	double (*value)(const struct fl_design *design, float output);
	double (*derivative)(const struct fl_design *design, float output);
};

/* A sigmoid between the least and the greatest count of training. */
extern const struct fl_output fl_count_output;

/* A correction of any size. */
extern const struct fl_output fl_correction_output;

/* A correction of less than FL_PLANNER_BOUND either way. */
extern const struct fl_output fl_bounded_output;

#endif
