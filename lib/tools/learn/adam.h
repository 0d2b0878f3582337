/* AdamW (Loshchilov and Hutter), on any stretch of the weights. */
#ifndef FL_LEARN_ADAM_H
#define FL_LEARN_ADAM_H

#include <stddef.h>

struct fl_adam_step {
	float gradient_scale, rate, variance_scale, shrink;
};

/* Step `number` counts from 1. The gradient will be multiplied by `gradient_scale`. */
struct fl_adam_step fl_adam_prepare(size_t number, double rate, double weight_decay,
				    double gradient_scale);

/* Updates the weights and both running means, and zeroes the gradient. */
void fl_adam_apply(struct fl_adam_step step, float *restrict weights, float *restrict gradient,
		   float *restrict momentum, float *restrict variance, size_t count);

#endif
