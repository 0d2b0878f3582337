/* The network, forwards and backwards.
 *
 *   element:   its features' rows, summed; for MSCN, then ReLU, a layer, ReLU and a projection
 *   sub-plan:  its elements, pooled, plus its plan-graph vector times a matrix
 *   head:      ReLU, depth - 1 further layers, and one output
 *
 * Pooling is linear, so the first layer over the concatenated sets is applied to each element
 * before it (the projection). All the work on elements is thus done once a query, and a sub-plan
 * costs one row of a matrix product. FCNN is the same with plain sums and no layers on elements. */
#ifndef FL_MODEL_NETWORK_H
#define FL_MODEL_NETWORK_H

#include "core/base/random.h"
#include "tools/model/encoding.h"
#include "tools/model/output.h"

/* How much each of a sub-plan's elements counts. */
enum fl_pooling {
	FL_POOL_SUM,
	FL_POOL_MEAN, /* of each kind of element */
	/* A sum in which the k(k - 1)/2 joins among k tables on one key weigh k - 1 in all, as the
	 * joins that a plan needs. */
	FL_POOL_SUM_BY_KEY
};

/* The choices that a recipe makes in wiring a network. */
struct fl_network_shape {
	size_t encoded_kinds;  /* the kinds of element, from the first, that have layers */
	bool joins_see_tables; /* a join has its tables' features too, to learn their correlation */
	enum fl_pooling pooling;
	size_t context_width;
	bool has_shortcut; /* from the pooled sums straight to the output */
	const struct fl_output *output;
	double shrinkage; /* of an ensemble's correction, for each unseen element of the query */
};

/* Where each part lies in a network's weights. A layer is width rows of inputs and one of biases.
 */
struct fl_layout {
	struct fl_network_shape shape;
	size_t width;
	size_t rows; /* the vocabulary's; they come first */
	size_t element_layers[FL_ELEMENT_KINDS], projections[FL_ELEMENT_KINDS];
	size_t context;
	size_t head_layers; /* depth - 1 of them */
	size_t shortcut;    /* a row, or nothing */
	size_t output;	    /* a row and a bias */
	size_t size;
};

/* One thread's activations. A zeroed pass is ready. */
struct fl_pass {
	float *memory;
	size_t capacity;
	const struct fl_design *design;
	const struct fl_layout *layout;
	const struct fl_encoded_query *query;
	const float *weights;
	size_t nodes, inputs; /* `inputs` counts the elements and the plan-graph vector */
	float *embedded, *hidden, *encoded, *projected; /* by element */
	float *membership, *pooled, *head, *output;	/* by node */
	float *spare[2];
	/* The multiply-adds that the model needs, leaving out those by zero: of the last forward
	 * pass, and a running total over forward and backward passes in training. */
	uint64_t input_products, inner_products, multiply_adds;
};

struct fl_layout fl_network_layout(const struct fl_design *design, size_t rows);

void fl_network_initialise(const struct fl_design *design, const struct fl_layout *layout,
			   struct fl_random *random, float *weights);

/* Fills `logarithms` with ln(estimate) for `count` nodes from `first` on. */
bool fl_network_forward(struct fl_pass *pass, const struct fl_design *design,
			const struct fl_layout *layout, const float *weights,
			const struct fl_encoded_query *query, size_t first, size_t count,
			double *logarithms, struct fl_error *error);

/* After a forward pass, adds to `gradient` the derivatives by the weights of a loss whose
 * derivatives by the logarithms are `by_logarithm`, and marks the vocabulary rows that it changed.
 */
void fl_network_backward(struct fl_pass *pass, const double *by_logarithm, float *gradient,
			 bool *touched);

void fl_pass_free(struct fl_pass *pass);

#endif
