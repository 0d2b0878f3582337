/* sgemm-rate THREADS: prints the multiply-adds a second that cblas_sgemm reaches at best. */
#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/clock.h"

enum { SIDE = 2048, TURNS = 8 };

int main(int argc, char **argv)
{
	const size_t size = (size_t)SIDE * SIDE;
	float *left = argc == 2 ? malloc(3 * size * sizeof(float)) : NULL;
	double best = 0;

	if (!left)
		return 2;
	for (size_t i = 0; i < 3 * size; i++)
		left[i] = (float)(i % 7);
	openblas_set_num_threads((int)strtol(argv[1], NULL, 10));
	for (int turn = 0; turn < TURNS; turn++) {
		const double start = fl_clock_seconds();

		cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, SIDE, SIDE, SIDE, 1, left,
			    SIDE, left + size, SIDE, 0, left + 2 * size, SIDE);
		const double rate = (double)size * SIDE / (fl_clock_seconds() - start);
		best = rate > best ? rate : best;
	}
	free(left);
	return printf("%.0f\n", best) < 0;
}
