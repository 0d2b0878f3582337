/* How often ceb-compare's rules name a winner, on simulated times with heavy noise. */
#include "tools/compare/timing.h"
#include "check.h"
#include "core/base/random.h"

enum { QUERIES = 2000 };

/* Within 15% of `ms`, but one run in twenty is held up to as much as three times that. */
static double draw_time(struct fl_random *random, double ms)
{
	const double delay = fl_random_below(random, 20) == 0 ? 1 + 2 * fl_random_unit(random) : 1;

	return ms * (0.85 + 0.3 * fl_random_unit(random)) * delay;
}

/* The share of queries that get `verdict`. */
static double share_of(enum fl_verdict verdict, double stock_ms, double extended_ms)
{
	struct fl_random random = fl_random_stream(1, "timing");
	const double ms[FL_SIDES] = { stock_ms, extended_ms };
	size_t count = 0;

	for (size_t query = 0; query < QUERIES; query++) {
		struct fl_timing timing = { 0 };

		for (enum fl_side side = 0; side < FL_SIDES; side++)
			timing.warm_up_ms[side] = draw_time(&random, ms[side]);
		for (; !fl_timing_is_settled(&timing); timing.rounds++)
			for (enum fl_side side = 0; side < FL_SIDES; side++)
				timing.ms[side][timing.rounds] = draw_time(&random, ms[side]);
		count += fl_timing_verdict(&timing) == verdict;
	}
	return (double)count / QUERIES;
}

int main(void)
{
	static const double times[] = { 2, 50, 3000 };

	for (size_t i = 0; i < sizeof(times) / sizeof(*times); i++) {
		CHECK(share_of(FL_SAME, times[i], times[i]) > 0.97);
		CHECK(share_of(FL_FASTER, 4 * times[i], times[i]) > 0.8);
		CHECK(share_of(FL_SLOWER, times[i], 4 * times[i]) > 0.8);
		CHECK(share_of(FL_SLOWER, 1.5 * times[i], times[i]) == 0);
	}
	CHECK(share_of(FL_SLOWER, 10, 15) > 0.9);
	CHECK(share_of(FL_SAME, 0.02, 0.06) > 0.99);
	return check_status();
}
