/* What kind of model this is: everything but its vocabulary and weights. */
#ifndef FL_MODEL_DESIGN_H
#define FL_MODEL_DESIGN_H

#include <stdbool.h>
#include <stddef.h>

enum fl_architecture { FL_FCNN, FL_MSCN };

/* The groups of features that an ablation can leave out. */
enum fl_feature_group {
	FL_GROUP_TABLES,
	FL_GROUP_JOINS,
	FL_GROUP_PREDICATES,
	FL_GROUP_POSTGRES,
	FL_GROUP_GRAPH,
	FL_GROUP_COUNT
};

enum { FL_MAX_WIDTH = 4096, FL_MAX_DEPTH = 16, FL_MAX_NETWORKS = 32 };

extern const char *const fl_architecture_names[2];
extern const char *const fl_group_names[FL_GROUP_COUNT];

struct fl_design {
	const struct fl_recipe *recipe;
	enum fl_architecture architecture;
	size_t width, depth;
	size_t networks; /* in the ensemble */
	bool without[FL_GROUP_COUNT];
	bool postgres_costs;	/* features use costs.postgres, not the simple cost model */
	bool disjunctions;	/* features tell OR from AND; the first release's did not */
	double lowest, highest; /* of the logarithms of the training counts */
};

#endif
