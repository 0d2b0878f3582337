#include <unistd.h>

#include "cli/options.h"
#include "tools/capture/capture.h"

int main(int argc, char **argv)
{
	struct fl_capture_options options = { .samples = 20, .seed = 1 };
	struct fl_filter filter = { .name = "ceb-capture" };
	const struct cli_option table[] = {
		{ "stat-statements", 0, NULL, "read pg_stat_statements, as -d alone does",
		  .flag = &options.stat_statements },
		{ "database", 0, "NAME", "skip what the log says ran in other databases",
		  .text = &options.database },
		{ "encoding", 0, "NAME", "the encoding of the logs (default: UTF-8)",
		  .text = &options.encoding },
		{ "samples", 0, "N", "the most queries to keep of one template (default: 20)",
		  .count = &options.samples, .lowest = 1, .highest = 10000 },
		{ "seed", 0, "N", "chooses which (default: 1)", .seed = &options.seed },
		{ 0 },
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [LOG]...\n[OPTION]... [-d CONNINFO] --stat-statements",
		.summary =
			"Turn the queries of server logs, or of pg_stat_statements, into records.",
		.options = table,
		.conninfo = &options.conninfo,
	};

	cli_parse(argc, argv, &command, &filter);
	if (filter.path_count == 0 && (options.conninfo || isatty(STDIN_FILENO)))
		options.stat_statements = true;
	if (options.stat_statements &&
	    (filter.path_count > 0 || options.database || options.encoding))
		cli_refuse(
			&filter,
			"pg_stat_statements is read alone, with no log, --database or --encoding");
	return fl_capture_run(&filter, &options);
}
