/* What to train, and how. */
#ifndef FL_LEARN_SETTINGS_H
#define FL_LEARN_SETTINGS_H

#include <stdint.h>

#include "tools/model/design.h"

enum fl_loss { FL_LOSS_QERROR, FL_LOSS_PRIORITIZED, FL_LOSS_FLOW };

/* The numbers that no option sets. */
struct fl_recipe {
	size_t epochs; /* by default, unless the queries are few */
	size_t batch;  /* queries a step */
	double learning_rate, weight_decay, clip;
	bool anneals;	 /* the rate warms up, then falls to zero */
	bool averages;	 /* the model gets the mean of the weights over an epoch */
	double anchor;	 /* the weight of the squared log error beside ln Flow-Loss */
	double emphasis; /* a query weighs its optimal P-Cost to this power */
};

struct fl_settings {
	struct fl_design design; /* a width, depth or number of members of 0 means the default */
	enum fl_loss loss;
	size_t epochs; /* 0: by the size of the workload */
	uint64_t seed;
	const char *truth;
	const char *conninfo; /* if not NULL, priorities come from PPC */
	bool curves;	      /* also evaluate the test split */
	const char *output;
	struct fl_recipe recipe;
};

/* Fills in the recipe and the design's defaults. */
void fl_settings_complete(struct fl_settings *settings);

size_t fl_settings_epochs(const struct fl_settings *settings, size_t training_queries);

#endif
