#include "tools/model/layer.h"

#include <cblas.h>

void fl_layer_use_one_thread(void)
{
	openblas_set_num_threads(1);
}

void fl_multiply(size_t rows, size_t columns, size_t inner, const float *left, bool transpose_left,
		 const float *right, bool transpose_right, float keep, float *result)
{
	if (rows == 0 || inner == 0)
		return;
	cblas_sgemm(CblasRowMajor, transpose_left ? CblasTrans : CblasNoTrans,
		    transpose_right ? CblasTrans : CblasNoTrans, (int)rows, (int)columns,
		    (int)inner, 1, left, (int)(transpose_left ? rows : inner), right,
		    (int)(transpose_right ? inner : columns), keep, result, (int)columns);
}

float fl_dot(const float *left, const float *right, size_t count)
{
	return cblas_sdot((int)count, left, 1, right, 1);
}

void fl_relu(const float *input, float *output, size_t count)
{
#pragma omp simd
	for (size_t i = 0; i < count; i++)
		output[i] = input[i] > 0 ? input[i] : 0;
}

void fl_relu_backward(const float *output, float *by_output, size_t count)
{
#pragma omp simd
	for (size_t i = 0; i < count; i++) {
		const float derivative = by_output[i];

		by_output[i] = output[i] > 0 ? derivative : 0;
	}
}

void fl_layer_forward(const float *weights, size_t width, size_t rows, const float *input,
		      float *output)
{
	const float *biases = weights + width * width;

	fl_multiply(rows, width, width, input, false, weights, false, 0, output);
	for (size_t row = 0; row < rows; row++, output += width) {
#pragma omp simd
		for (size_t i = 0; i < width; i++) {
			const float sum = output[i] + biases[i];

			output[i] = sum > 0 ? sum : 0;
		}
	}
}

void fl_layer_backward(const float *weights, size_t width, size_t rows, const float *input,
		       const float *output, float *by_output, float *by_input, float *gradient)
{
	for (size_t at = 0; at < rows * width; at += width) {
		fl_relu_backward(output + at, by_output + at, width);
		fl_add_scaled(gradient + width * width, by_output + at, 1, width);
	}
	fl_multiply(width, width, rows, input, true, by_output, false, 1, gradient);
	fl_multiply(rows, width, width, by_output, false, weights, true, 0, by_input);
}
