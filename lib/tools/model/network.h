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
#include "tools/model/sample.h"

/* Where each part lies in a network's weights. A layer is width rows of inputs and one of biases.
 */
struct fl_layout {
	size_t width;
	size_t rows; /* the vocabulary's; they come first */
	size_t element_layers[FL_ELEMENT_KINDS], projections[FL_ELEMENT_KINDS];
	size_t context;
	size_t head_layers; /* depth - 1 of them */
	size_t shortcut;    /* from the pooled sums straight to the output; not in the paper's */
	size_t output;	    /* a row and a bias */
	size_t size;
};

/* One thread's activations. A zeroed pass is ready. */
struct fl_pass {
	float *memory;
	size_t capacity;
	const struct fl_design *design;
	const struct fl_layout *layout;
	const struct fl_sample *sample;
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
			const struct fl_sample *sample, size_t first, size_t count,
			double *logarithms, struct fl_error *error);

/* After a forward pass, adds to `gradient` the derivatives by the weights of a loss whose
 * derivatives by the logarithms are `slopes`, and marks the vocabulary rows that it changed. */
void fl_network_backward(struct fl_pass *pass, const double *slopes, float *gradient,
			 bool *touched);

void fl_pass_free(struct fl_pass *pass);

#endif
