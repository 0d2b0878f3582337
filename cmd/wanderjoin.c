#include "cli/options.h"
#include "tools/count/wander.h"

int main(int argc, char **argv)
{
	struct fl_wander_options options = { .session.memory = fl_session_default_memory(),
					     .seed = 1 };
	struct fl_filter filter = { .name = "wanderjoin" };
	const struct cli_option table[] = {
		{ "walks", .argument = "N", .count = &options.walks, .lowest = 1,
		  .help = "walks for each sub-plan (default 4000; with --error, at most 1000000)" },
		{ "error", .argument = "FRACTION", .number = &options.target_error, .highest = 1,
		  .help = "walk until the 95% interval is within this fraction of the estimate" },
		{ "seed", .argument = "S", .seed = &options.seed,
		  .help = "random seed (default 1)" },
		{ "timeout", .argument = "SECONDS", .number = &options.session.timeout,
		  .help = "limit each statement on the server (default 0: no limit)" },
		{ "memory", .argument = "SIZE", .bytes = &options.session.memory,
		  .help = "memory for keys, indexes and walks (default: a quarter of what there is)" },
		{ 0 },
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary = "Estimate the size of every sub-plan from random walks.",
		.options = table,
		.conninfo = &options.session.conninfo,
	};

	cli_parse(argc, argv, &command, &filter);
	return fl_wander_run(&filter, &options);
}
