/* What to train, and how. */
#ifndef FL_LEARN_SETTINGS_H
#define FL_LEARN_SETTINGS_H

#include <stdint.h>

#include "tools/model/recipe.h"

enum fl_loss { FL_LOSS_QERROR, FL_LOSS_PRIORITIZED, FL_LOSS_FLOW };

struct fl_settings {
	struct fl_design design; /* a width, depth or number of networks of 0 means the default */
	enum fl_loss loss;
	enum fl_cost cost;
	size_t epochs; /* 0: by the size of the workload */
	uint64_t seed;
	const char *truth;
	const char *conninfo; /* if not NULL, priorities come from PPC */
	bool curves;	      /* also evaluate the test split */
	const char *output;
	struct fl_training_recipe recipe;
};

/* Fills in what the design's recipe decides. */
void fl_settings_complete(struct fl_settings *settings);

size_t fl_settings_epochs(const struct fl_settings *settings, size_t training_queries);

#endif
