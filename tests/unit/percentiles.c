/* Percentiles from the spool against those of a sorted array. */
#include "tools/report/percentiles.h"

#include "check.h"
#include "core/base/random.h"

enum shape { SPREAD, NARROW, FEW_VALUES, SHAPES };

static double draw(struct fl_random *random, enum shape shape)
{
	switch (shape) {
	case SPREAD:
		return exp(80 * fl_random_unit(random) - 40);
	case NARROW: /* only the last bits differ */
		return 1 + 1e-13 * fl_random_unit(random);
	default:
		return fl_random_below(random, 10) < 8 ? 0 : 3;
	}
}

static int ascending(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	return (a > b) - (a < b);
}

static double percentile(const double *sorted, size_t count, double share)
{
	double rank = share * (double)(count - 1);
	size_t below = (size_t)rank, above = below + 1 < count ? below + 1 : below;

	return sorted[below] + (sorted[above] - sorted[below]) * (rank - (double)below);
}

static void check_sample(size_t count, enum shape shape)
{
	struct fl_random random = { count * SHAPES + shape };
	struct fl_spool spool = { 0 };
	struct fl_spooled_values list = { 0 };
	struct fl_distribution found;
	struct fl_error error;
	double *values = calloc(count, sizeof(*values)), total = 0;

	REQUIRE(values);
	for (size_t i = 0; i < count; i++)
		total += values[i] = draw(&random, shape);
	for (size_t done = 0; done < count;) {
		size_t run = fl_random_below(&random, 300) ? 1 : fl_random_below(&random, 9000);
		struct fl_spool_extent extent = { fl_spool_size(&spool), run };

		if (run == 1 || done + run > count) {
			REQUIRE(fl_values_add(&list, &spool, values[done++], &error));
			continue;
		}
		REQUIRE(fl_spool_append(&spool, values + done, run * sizeof(*values), &error));
		REQUIRE(fl_values_add_extent(&list, &spool, extent, &error));
		done += run;
	}
	REQUIRE(fl_values_describe(&list, &spool, &found, &error));
	qsort(values, count, sizeof(*values), ascending);

	double precision = shape == NARROW ? 3e-16 : 1e-9;

	CHECK_NEAR(found.p50, percentile(values, count, 0.50), precision * found.p50);
	CHECK_NEAR(found.p90, percentile(values, count, 0.90), precision * found.p90);
	CHECK_NEAR(found.p99, percentile(values, count, 0.99), precision * found.p99);
	CHECK_NEAR(found.mean, total / (double)count, 1e-9 * found.mean);
	CHECK(found.max == values[count - 1]);
	fl_values_free(&list);
	fl_spool_free(&spool);
	free(values);
}

static void small_samples_have_the_percentiles_of_a_sorted_array(void)
{
	for (enum shape shape = 0; shape < SHAPES; shape++)
		for (size_t count = 1; count <= 300; count++)
			check_sample(count, shape);
}

static void samples_too_large_for_memory_have_them_too(void)
{
	for (enum shape shape = 0; shape < SHAPES; shape++)
		check_sample(600007, shape);
}

int main(void)
{
	RUN(small_samples_have_the_percentiles_of_a_sorted_array);
	RUN(samples_too_large_for_memory_have_them_too);
	return check_status();
}
