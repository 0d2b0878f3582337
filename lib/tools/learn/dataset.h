/* The labelled queries, in memory. */
#ifndef FL_LEARN_DATASET_H
#define FL_LEARN_DATASET_H

#include "filter/record/filter.h"
#include "tools/learn/settings.h"
#include "tools/model/model.h"

enum fl_split { FL_TRAIN, FL_VALID, FL_TEST, FL_SPLITS };
extern const char *const fl_split_names[FL_SPLITS];

struct fl_example {
	struct fl_encoded_query encoded;
	double *truth;	  /* by node, with unknowns filled as for costs */
	float *log_truth; /* by node; NaN if unknown */
	double optimal_cost, optimal_loss;
	double weight;
	const char *id;
	const char *sql; /* kept only for PPC */
	const struct fl_subplans *subplans;
	enum fl_cost cost;
	const struct fl_join_space *space; /* these two are for PostgreSQL's cost */
	struct fl_postgres_constants constants;
};

/* Sets `solver` to the example's plans and cost. */
bool fl_example_use(const struct fl_example *example, struct fl_solver *solver,
		    struct fl_error *error);

struct fl_examples {
	struct fl_example **items;
	size_t count, nodes;
};

/* A zeroed dataset is empty. */
struct fl_dataset {
	struct fl_examples splits[FL_SPLITS];
	struct fl_arena arena;
	struct fl_loader *loaders; /* they own the graphs */
};

/* Reads the filter's input, and gives `model` its design and the training queries' vocabulary.
 * Returns an exit status; there are training queries only if training can go on. */
int fl_dataset_load(struct fl_dataset *dataset, const struct fl_filter *filter,
		    const struct fl_settings *settings, struct fl_model *model);

void fl_dataset_free(struct fl_dataset *dataset);

#endif
