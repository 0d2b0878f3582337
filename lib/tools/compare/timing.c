#include "tools/compare/timing.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* After this long, a query that has had FEW_ROUNDS gets no more. */
static const double PATIENCE_MS = 2000;
enum { FEW_ROUNDS = 3 };

/* Until this long, a query gets CHEAP_ROUNDS whatever they show: short runs are the noisiest. */
static const double CHEAP_MS = 100;
enum { CHEAP_ROUNDS = 7 };

/* A gap that needs no statistics: every run of one side, against every run of the other. */
static const double WIDE_GAP_FACTOR = 2, WIDE_GAP_MS = 100;

/* The two-sided 99% points of Student's t, for 1, 2, 3... degrees of freedom. */
static const double STUDENT_99[FL_MAX_ROUNDS - 1] = { 63.66, 9.92, 5.84, 4.60, 4.03, 3.71, 3.50,
						      3.36,  3.25, 3.17, 3.11, 3.05, 3.01, 2.98,
						      2.95,  2.92, 2.90, 2.88, 2.86 };

struct estimate {
	double mean, standard_error;
};

static struct estimate estimate_mean(const double *values, size_t count)
{
	double mean = 0, squares = 0;

	assert(count >= 2);
	for (size_t i = 0; i < count; i++)
		mean += values[i] / (double)count;
	for (size_t i = 0; i < count; i++)
		squares += (values[i] - mean) * (values[i] - mean);
	return (struct estimate){ mean, sqrt(squares / (double)(count * (count - 1))) };
}

static int compare_numbers(const void *left, const void *right)
{
	const double first = *(const double *)left, second = *(const double *)right;

	return (first > second) - (first < second);
}

double fl_median(double *values, size_t count)
{
	assert(count > 0);
	qsort(values, count, sizeof(*values), compare_numbers);
	return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

double fl_timing_median(const struct fl_timing *timing, enum fl_side side)
{
	double copy[FL_MAX_ROUNDS];

	memcpy(copy, timing->ms[side], sizeof(copy));
	return fl_median(copy, timing->rounds);
}

double fl_timing_noise(const struct fl_timing *timing)
{
	double differences[FL_MAX_ROUNDS];
	size_t count = 0;

	for (; count < timing->rounds; count++)
		differences[count] = timing->ms[FL_EXTENDED][count] - timing->ms[FL_STOCK][count];
	if (count == 1)
		differences[count++] =
			timing->warm_up_ms[FL_EXTENDED] - timing->warm_up_ms[FL_STOCK];
	return 2 * estimate_mean(differences, count).standard_error;
}

static bool has_wide_gap(const struct fl_timing *timing, enum fl_side fast, enum fl_side slow)
{
	double worst_of_fast = timing->warm_up_ms[fast], best_of_slow = timing->warm_up_ms[slow];

	for (size_t i = 0; i < timing->rounds; i++) {
		worst_of_fast = fmax(worst_of_fast, timing->ms[fast][i]);
		best_of_slow = fmin(best_of_slow, timing->ms[slow][i]);
	}
	return best_of_slow >= fmax(WIDE_GAP_FACTOR * worst_of_fast, worst_of_fast + WIDE_GAP_MS);
}

/* The 99% interval of log(extended / stock). */
struct interval {
	double low, high;
};

static struct interval log_ratio_interval(const struct fl_timing *timing)
{
	double ratios[FL_MAX_ROUNDS];

	if (timing->rounds < FEW_ROUNDS)
		return (struct interval){ -INFINITY, INFINITY };
	for (size_t i = 0; i < timing->rounds; i++)
		ratios[i] = log(timing->ms[FL_EXTENDED][i] / timing->ms[FL_STOCK][i]);

	const struct estimate ratio = estimate_mean(ratios, timing->rounds);
	const double margin = STUDENT_99[timing->rounds - 2] * ratio.standard_error;

	return (struct interval){ ratio.mean - margin, ratio.mean + margin };
}

static bool medians_differ(const struct fl_timing *timing)
{
	const double stock = fl_timing_median(timing, FL_STOCK);
	const double extended = fl_timing_median(timing, FL_EXTENDED);

	return fabs(extended - stock) > fl_least_difference_ms(stock, extended);
}

/* A busy machine can delay one side's runs several times in a row, but it never speeds one up. */
static bool best_runs_agree(const struct fl_timing *timing, enum fl_side fast, enum fl_side slow)
{
	double best[FL_SIDES] = { INFINITY, INFINITY };

	for (size_t i = 0; i < timing->rounds; i++)
		for (enum fl_side side = 0; side < FL_SIDES; side++)
			best[side] = fmin(best[side], timing->ms[side][i]);
	return best[slow] - best[fast] > fl_least_difference_ms(best[slow], best[fast]);
}

/* With one plan, a small difference is chance unless planning accounts for half of it or more. */
static bool planning_explains(const struct fl_timing *timing, enum fl_side fast, enum fl_side slow)
{
	return 2 * (timing->planning_ms[slow] - timing->planning_ms[fast]) >=
	       fl_timing_median(timing, slow) - fl_timing_median(timing, fast);
}

enum fl_verdict fl_timing_verdict(const struct fl_timing *timing)
{
	const struct interval ratio = log_ratio_interval(timing);
	const bool gains =
		fl_timing_median(timing, FL_EXTENDED) < fl_timing_median(timing, FL_STOCK);
	const enum fl_side fast = gains ? FL_EXTENDED : FL_STOCK,
			   slow = gains ? FL_STOCK : FL_EXTENDED;

	const bool passes_test = (gains ? ratio.high < 0 : ratio.low > 0) &&
				 (!timing->same_plan || planning_explains(timing, fast, slow));
	const bool stands_apart = has_wide_gap(timing, fast, slow) &&
				  (!timing->same_plan || timing->rounds >= FEW_ROUNDS);

	if (!medians_differ(timing) || !best_runs_agree(timing, fast, slow) ||
	    !(passes_test || stands_apart))
		return FL_SAME;
	return gains ? FL_FASTER : FL_SLOWER;
}

bool fl_timing_is_settled(const struct fl_timing *timing)
{
	double spent_ms = 0;

	if (timing->rounds == 0)
		return false;
	for (size_t i = 0; i < timing->rounds; i++)
		spent_ms += timing->ms[FL_STOCK][i] + timing->ms[FL_EXTENDED][i];

	const bool long_enough = spent_ms > PATIENCE_MS, few = timing->rounds >= FEW_ROUNDS;
	const struct interval ratio = log_ratio_interval(timing);

	if (spent_ms < CHEAP_MS && timing->rounds < CHEAP_ROUNDS)
		return false;
	if (timing->rounds == FL_MAX_ROUNDS || fl_timing_verdict(timing) != FL_SAME)
		return true;
	if (medians_differ(timing))
		return long_enough && few;
	if (timing->same_plan)
		return long_enough || few;
	return (long_enough && few) || (ratio.low > log(0.8) && ratio.high < log(1.25));
}
