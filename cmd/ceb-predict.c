#include <string.h>

#include "cli/options.h"
#include "tools/learn/ask_server.h"
#include "tools/learn/predict.h"

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-predict" };
	struct fl_ask_options options = { 0 };
	bool server = false;
	const struct cli_option table[] = {
		{ "as", 0, "NAME", "write cards.NAME (default: model, or flowloss with --server)",
		  .text = &options.name },
		{ "server", 0, NULL, "ask the database's flowloss extension, in place of a model",
		  .flag = &server },
		{ "features", 0, NULL, "with --server, add what a planner model takes as input",
		  .flag = &options.features },
		{ "trial", 0, NULL, "with --server, set the extension up for this run only",
		  .flag = &options.trial },
		{ 0 }
	};
	const struct cli_command command = {
		"[OPTION...] MODEL [FILE...]\n--server [--features] [OPTION...] [FILE...]",
		"Estimates every sub-plan with a model from ceb-train, or with the extension.",
		table, &options.conninfo
	};

	cli_parse(argc, argv, &command, &filter);
	if (!options.name)
		options.name = server ? "flowloss" : "model";
	if (!server && (options.features || options.conninfo))
		cli_refuse(&filter, "%s needs --server", options.features ? "--features" : "-d");
	if (!server && options.trial)
		cli_refuse(&filter, "--trial needs --server");
	if (!server && filter.path_count == 0)
		cli_refuse(&filter, "name a model file, or use --server");
	if (!*options.name || strcmp(options.name, "true") == 0 ||
	    strcmp(options.name, "postgres") == 0)
		cli_refuse(
			&filter,
			"--as needs a name other than \"true\" and \"postgres\", which hold the labels");
	if (server)
		return fl_ask_server_run(&filter, &options);
	filter.path_count--;
	const char *model = *filter.paths++;
	return fl_predict_run(&filter, model, options.name);
}
