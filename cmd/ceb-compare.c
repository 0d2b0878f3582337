#include <math.h>

#include "cli/options.h"
#include "tools/compare/compare.h"

int main(int argc, char **argv)
{
	struct fl_compare_options options = { .timeout = 20, .budget = INFINITY };
	struct fl_filter filter = { .name = "ceb-compare" };
	struct cli_list settings = { 0 };
	const struct cli_option table[] = {
		{ "timeout", 0, "SECONDS", "the limit on one run; 0 sets none (default: 20)",
		  .number = &options.timeout, .highest = 1e6 },
		{ "budget", 0, "SECONDS",
		  "after this long, pass the other queries on without running them",
		  .number = &options.budget, .highest = 1e9 },
		{ "model", 0, "FILE", "try the extension with this planner model",
		  .text = &options.model_path },
		{ "set", 0, "NAME=VALUE", "change a setting for both sides; may be repeated",
		  .list = &settings },
		{ 0 },
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary = "Time each query with the flowloss extension off and on.",
		.options = table,
		.conninfo = &options.conninfo,
	};

	cli_parse(argc, argv, &command, &filter);
	options.settings = settings.items;
	options.setting_count = settings.count;
	return fl_compare_run(filter, &options);
}
