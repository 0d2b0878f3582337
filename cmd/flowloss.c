#include "cli/options.h"
#include "tools/score/run.h"

static void refuse_conflicts(const struct fl_filter *filter, const struct fl_score_options *options,
			     bool steps_given)
{
	const bool sweeping = options->swept_count > 0;

	if (options->swept_count > FL_MOST_SWEPT)
		cli_refuse(filter, "--sweep takes one or two sub-plans, not %zu",
			   options->swept_count);
	if (steps_given && !sweeping)
		cli_refuse(filter, "--steps needs --sweep");
	if (options->dot &&
	    (sweeping || options->gradient || options->plans || options->flows || options->against))
		cli_refuse(
			filter,
			"--dot writes no records, so it does not go with --sweep, --grad, --plans, --flows or --against");
	if (options->cost == FL_POSTGRES_COST && (options->dot || options->flows))
		cli_refuse(
			filter,
			"%s shows the edges of left-deep plans, so it does not go with --cost postgres",
			options->dot ? "--dot" : "--flows");
	if ((options->dot || sweeping) && options->estimate_count > 1)
		cli_refuse(filter, "%s takes one --est at most", sweeping ? "--sweep" : "--dot");
}

int main(int argc, char **argv)
{
	struct fl_score_options options = FL_SCORE_DEFAULTS;
	struct fl_filter filter = { .name = "flowloss" };
	struct cli_list estimates = { 0 }, swept = { 0 };
	unsigned cost = options.cost;
	bool steps_given = false;
	const struct cli_option table[] = {
		{ "est", 0, "NAME", "score cards.NAME; may be repeated (default: every vector)",
		  .list = &estimates },
		{ "truth", 0, "NAME", "the vector that counts as true (default: true)",
		  .text = &options.truth },
		{ "against", 0, "NAME", "measure P-Error from this vector (default: the truth)",
		  .text = &options.against },
		{ "grad", 0, NULL, "add the gradient of Flow-Loss by ln(estimate)",
		  .flag = &options.gradient },
		{ "plans", 0, NULL, "add the cheapest plan", .flag = &options.plans },
		{ "flows", 0, NULL, "add the edges and the flow on each", .flag = &options.flows },
		{ "cost", 0, "index|hash|postgres", "how a plan is costed (default: index)",
		  .choice = &cost },
		{ "cost-model", 0, "index|hash", "the same, for the paper's two models",
		  .choice = &cost },
		{ "lambda", 0, "X", "cost of an indexed table's row (default: 0.001)",
		  .number = &options.lambda, .highest = 1e6 },
		{ "unknown", 0, "N",
		  "what a null counts as (default: 10 times its array's largest)",
		  .number = &options.unknown },
		{ "sweep", 0, "SUBPLAN", "scale this estimate by powers of 2; may be given twice",
		  .list = &swept },
		{ "steps", 0, "N", "sweep from 2^-N to 2^N (default: 10)", .count = &options.steps,
		  .lowest = 1, .highest = 64, .given = &steps_given },
		{ "dot", 0, NULL, "write a Graphviz picture of each plan graph instead",
		  .flag = &options.dot },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary = "Score cardinality estimates by P-Cost, P-Error and Flow-Loss.",
		.options = table
	};

	cli_parse(argc, argv, &command, &filter);
	options.cost = (enum fl_cost)cost;
	options.estimates = estimates.items;
	options.estimate_count = estimates.count;
	options.swept = swept.items;
	options.swept_count = swept.count;
	refuse_conflicts(&filter, &options, steps_given);
	return fl_score_run(filter, options);
}
