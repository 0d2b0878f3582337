/* Dense layers on row-major matrices of floats. A layer's weights are `width` rows, one for each
 * input, and then a row of biases. */
#ifndef FL_MODEL_LAYER_H
#define FL_MODEL_LAYER_H

#include <stdbool.h>
#include <stddef.h>

/* Our own threads work on whole queries, so BLAS must start none. Call it before any other. */
void fl_layer_use_one_thread(void);

/* result = left * right + keep * result. The result is rows by columns, and either factor may be
 * read transposed. */
void fl_multiply(size_t rows, size_t columns, size_t inner, const float *left, bool transpose_left,
		 const float *right, bool transpose_right, float keep, float *result);

static inline void fl_add_scaled(float *restrict sum, const float *restrict term, float factor,
				 size_t count)
{
#pragma omp simd
	for (size_t i = 0; i < count; i++)
		sum[i] += factor * term[i];
}

float fl_dot(const float *left, const float *right, size_t count);

void fl_relu(const float *input, float *output, size_t count);

/* Zeroes the gradient of each unit that gave no output. */
void fl_relu_backward(const float *output, float *by_output, size_t count);

/* output = ReLU(input * weights + biases) */
void fl_layer_forward(const float *weights, size_t width, size_t rows, const float *input,
		      float *output);

/* From the gradient `by_output`, which it overwrites, fills `by_input` and adds the gradient by the
 * weights to `gradient`. */
void fl_layer_backward(const float *weights, size_t width, size_t rows, const float *input,
		       const float *output, float *by_output, float *by_input, float *gradient);

#endif
