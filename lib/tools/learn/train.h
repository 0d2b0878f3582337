/* ceb-train: from records to a model file, with a line of JSON for each epoch. */
#ifndef FL_LEARN_TRAIN_H
#define FL_LEARN_TRAIN_H

#include "filter/record/filter.h"
#include "tools/learn/settings.h"

/* `settings` must be complete. Returns the exit status. */
int fl_train_run(const struct fl_filter *filter, const struct fl_settings *settings);

#endif
