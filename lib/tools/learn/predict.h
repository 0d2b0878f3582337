/* ceb-predict: a model's estimates for every record. */
#ifndef FL_LEARN_PREDICT_H
#define FL_LEARN_PREDICT_H

#include "filter/record/filter.h"

/* Sets cards.NAME from the model file at `path`. Returns the exit status. */
int fl_predict_run(const struct fl_filter *filter, const char *path, const char *name);

#endif
