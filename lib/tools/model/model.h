/* A trained estimator. Estimating uses no database and starts no thread. */
#ifndef FL_MODEL_MODEL_H
#define FL_MODEL_MODEL_H

#include "tools/model/network.h"

#define FL_MAX_MODEL_BYTES ((size_t)1 << 30)

/* A zeroed model is empty. Once made, any number of threads may share one. */
struct fl_model {
	struct fl_design design;
	struct fl_vocabulary vocabulary;
	struct fl_layout layout;
	float *weights; /* `layout.size` for each network of the ensemble */
};

/* Lays out the weights for the design and the vocabulary, and allocates them. */
bool fl_model_allocate(struct fl_model *model, struct fl_error *error);
void fl_model_free(struct fl_model *model);

static inline float *fl_model_network(const struct fl_model *model, size_t network)
{
	return model->weights + network * model->layout.size;
}

/* A network's logarithm as a count: at least 1, and finite. */
double fl_model_count(double logarithm);

/* Fills `estimates` for every node of a query that is bound to the model's vocabulary. */
bool fl_model_estimate(const struct fl_model *model, const struct fl_encoded_query *encoded,
		       struct fl_pass *pass, double *estimates, struct fl_error *error);

#endif
