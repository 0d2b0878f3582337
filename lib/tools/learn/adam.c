#include "tools/learn/adam.h"

#include <math.h>

static const float MOMENTUM_KEPT = 0.9F, VARIANCE_KEPT = 0.999F, EPSILON = 1e-8F;

/* Keeps the means of an idle weight out of the subnormal numbers, which are slow. */
static const float NUDGE = 1e-16F;

struct fl_adam_step fl_adam_prepare(size_t number, double rate, double weight_decay,
				    double gradient_scale)
{
	return (struct fl_adam_step){
		.gradient_scale = (float)gradient_scale,
		.rate = (float)(rate / (1 - pow(MOMENTUM_KEPT, (double)number))),
		.variance_scale = (float)(1 / (1 - pow(VARIANCE_KEPT, (double)number))),
		.shrink = (float)(1 - rate * weight_decay),
	};
}

void fl_adam_apply(struct fl_adam_step step, float *restrict weights, float *restrict gradient,
		   float *restrict momentum, float *restrict variance, size_t count)
{
#pragma omp simd
	for (size_t i = 0; i < count; i++) {
		const float derivative = gradient[i] * step.gradient_scale + NUDGE;

		momentum[i] = MOMENTUM_KEPT * momentum[i] + (1 - MOMENTUM_KEPT) * derivative;
		variance[i] =
			VARIANCE_KEPT * variance[i] + (1 - VARIANCE_KEPT) * derivative * derivative;
		weights[i] = step.shrink * weights[i] -
			     step.rate * momentum[i] /
				     (sqrtf(variance[i] * step.variance_scale) + EPSILON);
		gradient[i] = 0;
	}
}
