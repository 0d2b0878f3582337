/* A recipe is a family of models: how a query becomes features, how the network is wired, and how
 * it is trained. The rest of model/ and learn/ is machinery that every recipe shares, and never
 * asks which one it serves. To add a family, write a file like recipe_paper.c. */
#ifndef FL_MODEL_RECIPE_H
#define FL_MODEL_RECIPE_H

#include "loss/cost.h"
#include "tools/model/model.h"

/* The numbers of training that no option sets. */
struct fl_training_recipe {
	enum fl_cost cost; /* by default */
	size_t epochs;	   /* by default, unless the queries are few */
	size_t batch;	   /* queries a step */
	double learning_rate, weight_decay, clip;
	bool anneals;	      /* the rate warms up, then falls to zero */
	bool averages;	      /* the model gets the mean of the weights over an epoch */
	bool weighs_subplans; /* in the squared log error all sub-plans weigh alike, not queries */
	bool logarithmic;     /* minimise the logarithm of relative Flow-Loss, not the ratio */
	double anchor;	      /* the weight of the squared log error beside Flow-Loss */
	double emphasis;      /* a query weighs its optimal P-Cost to this power */
};

struct fl_recipe {
	struct fl_training_recipe training;

	/* Prepares the design of a new model. A width, depth or number of networks of 0 gets the
	 * recipe's default. */
	void (*complete_design)(struct fl_design *design);

	/* Fills what fl_encode_query() promises, but for the graph. */
	bool (*encode)(struct fl_encoded_query *encoded, const struct fl_design *design,
		       struct fl_record *record, const struct fl_named_graph *named,
		       struct fl_error *error);

	struct fl_network_shape (*shape)(const struct fl_design *design);

	/* Adds the whole model file to an empty buffer. */
	void (*write)(const struct fl_model *model, struct fl_buffer *file);
};

extern const struct fl_recipe fl_paper_recipe;	 /* ceb-train --paper */
extern const struct fl_recipe fl_default_recipe; /* ceb-train */
extern const struct fl_recipe fl_planner_recipe; /* ceb-train --model planner */

/* For complete_design: sets the sizes that are still 0. */
void fl_design_default_sizes(struct fl_design *design, size_t width, size_t depth, size_t networks);

#endif
