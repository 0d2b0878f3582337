#include "cli/options.h"
#include "loss/flowloss.h"
#include "tools/plangraph/plangraph.h"

int main(int argc, char **argv)
{
	struct fl_plangraph_options options = FL_PLANGRAPH_DEFAULTS;
	struct fl_filter filter = { .name = "plangraph" };
	const struct cli_option table[] = {
		{ "as-written", 0, NULL, "add no implied joins and constants",
		  .flag = &options.as_written },
		{ "max-subplans", 0, "N", "refuse a query with more (default: 250000)",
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
	return fl_plangraph_run(&filter, &options);
}
