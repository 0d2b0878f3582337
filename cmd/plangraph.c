#include "cli/options.h"
#include "loss/flowloss.h"
#include "tools/plangraph/plangraph.h"

int main(int argc, char **argv)
{
	struct fl_plangraph_options options = { 0 };
	struct fl_filter filter = { .name = "plangraph" };
	const struct cli_option table[] = {
		{ "server", 0, NULL, "take any SELECT, and ask the planner for its query blocks",
		  .flag = &options.server },
		{ "as-written", 0, NULL, "add no implied joins and constants",
		  .flag = &options.as_written },
		{ "max-subplans", 0, "N",
		  "refuse a query with more (default: 250000, or 25000 with --server)",
		  .count = &options.max_subplans, .lowest = 1, .highest = FL_GRAPH_MAX_NODES },
		{ "dot", 0, NULL, "write a Graphviz picture of each plan graph instead",
		  .flag = &options.dot },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE|FOLDER]...",
		.summary =
			"Find the tables, joins and sub-plans of queries, given as records or as SQL.",
		.options = table,
		.conninfo = &options.conninfo
	};

	cli_parse(argc, argv, &command, &filter);
	if (options.server && options.as_written)
		cli_refuse(
			&filter,
			"--as-written cannot go with --server: the planner always draws its conclusions");
	if (options.max_subplans == 0)
		options.max_subplans = options.server ? FL_DEFAULT_MAX_SUBPLANS_ON_SERVER
						      : FL_DEFAULT_MAX_SUBPLANS;
	return fl_plangraph_run(&filter, &options);
}
