/* The optimiser and the priorities, against values worked out from their definitions. */
#include "check.h"
#include "tools/learn/adam.h"
#include "tools/learn/priorities.h"

static void adam_follows_its_definition(void)
{
	float weight = 1, gradient = 4, momentum = 0, variance = 0;

	/* The first step is the rate, whatever the gradient's size, after a decay of 0.1 * 0.5. */
	fl_adam_apply(fl_adam_prepare(1, 0.1, 0.5, 0.5), &weight, &gradient, &momentum, &variance,
		      1);
	CHECK_NEAR(weight, 0.95 - 0.1, 1e-6);
	CHECK(gradient == 0);
	/* Then m = 0.9 * 0.2 - 0.1 and v = 0.999 * 0.004 + 0.001. */
	gradient = -1;
	fl_adam_apply(fl_adam_prepare(2, 0.1, 0, 1), &weight, &gradient, &momentum, &variance, 1);
	CHECK_NEAR(weight, 0.85 - 0.1 * (0.08 / 0.19) / sqrt(0.004996 / 0.001999), 1e-5);
}

static void priorities_square_the_excess_and_forget_after_five_epochs(void)
{
	struct fl_arena arena = { 0 };
	struct fl_priorities priorities;

	REQUIRE(fl_priorities_open(&priorities, 3, &arena, NULL));
	for (size_t i = 0; i < 3; i++) {
		priorities.optimal[i] = 10;
		priorities.costs[i] = 10 + (double)i;
	}
	for (int epoch = 1; epoch <= 5; epoch++) {
		fl_priorities_update(&priorities);
		CHECK_NEAR(priorities.totals[0], 0.5 / 3, 1e-12);
		CHECK_NEAR(priorities.totals[1] - priorities.totals[0], 0.5 / 3 + 0.5 / 5, 1e-12);
		CHECK_NEAR(priorities.totals[2], 1, 1e-12);
		priorities.costs[1] = priorities.costs[2] = 10;
	}
	fl_priorities_update(&priorities);
	CHECK_NEAR(priorities.totals[1], 2.0 / 3, 1e-12);
	fl_arena_free(&arena);
}

int main(void)
{
	RUN(adam_follows_its_definition);
	RUN(priorities_square_the_excess_and_forget_after_five_epochs);
	return check_status();
}
