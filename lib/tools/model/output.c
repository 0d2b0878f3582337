#include "tools/model/output.h"

#include <math.h>

#include "core/infer/planner_model.h"

static double sigmoid(float value)
{
	return 1 / (1 + (double)expf(-value));
}

static double count_value(const struct fl_design *design, float output)
{
	return design->lowest + (design->highest - design->lowest) * sigmoid(output);
}

static double count_derivative(const struct fl_design *design, float output)
{
	const double share = sigmoid(output);

	return (design->highest - design->lowest) * share * (1 - share);
}

static double correction_value(const struct fl_design *design, float output)
{
	(void)design;
	return output;
}

static double correction_derivative(const struct fl_design *design, float output)
{
	(void)design;
	(void)output;
	return 1;
}

static double bounded_value(const struct fl_design *design, float output)
{
	(void)design;
	return FL_PLANNER_BOUND * output / (FL_PLANNER_BOUND + fabsf(output));
}

static double bounded_derivative(const struct fl_design *design, float output)
{
	const double root = FL_PLANNER_BOUND / (FL_PLANNER_BOUND + fabsf(output));

	(void)design;
	return root * root;
}

const struct fl_output fl_count_output = { false, count_value, count_derivative };
const struct fl_output fl_correction_output = { true, correction_value, correction_derivative };
const struct fl_output fl_bounded_output = { true, bounded_value, bounded_derivative };
