#include "cli/options.h"
#include "tools/generate/run.h"

int main(int argc, char **argv)
{
	struct fl_gen_options options = FL_GEN_DEFAULTS;
	struct fl_filter filter = { .name = "ceb-gen" };
	const struct cli_option table[] = {
		{ "count", 'n', "N", "queries for each template (default: 10)",
		  .count = &options.count, .lowest = 1 },
		{ "seed", 0, "S", "seed of every random choice (default: 1)",
		  .seed = &options.seed },
		{ "non-empty", 0, NULL, "keep only queries that find a row",
		  .flag = &options.non_empty },
		{ "timeout", 0, "SECONDS", "limit on each statement, or 0 for none (default: 600)",
		  .number = &options.timeout },
		{ "check", 0, NULL, "only report the templates' mistakes; needs no database",
		  .flag = &options.check },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... TEMPLATE...",
		.summary = "Generate SQL queries from TOML templates, or from folders of them.",
		.options = table,
		.conninfo = &options.conninfo
	};

	cli_parse(argc, argv, &command, &filter);
	if (filter.path_count == 0)
		cli_refuse(&filter, "name a template, or a folder of them");
	return fl_gen_run(filter, options);
}
