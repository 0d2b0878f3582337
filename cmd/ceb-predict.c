#include <string.h>

#include "cli/options.h"
#include "tools/learn/predict.h"

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-predict" };
	const char *name = "model";
	const struct cli_option table[] = {
		{ "as", 0, "NAME", "write cards.NAME (default: model)", .text = &name }, { 0 }
	};
	const struct cli_command command = {
		"[OPTION...] MODEL [FILE...]",
		"Estimates every sub-plan with a model from ceb-train.", table, NULL
	};

	cli_parse(argc, argv, &command, &filter);
	if (filter.path_count == 0)
		cli_refuse(&filter, "name a model file");
	if (!*name || strcmp(name, "true") == 0 || strcmp(name, "postgres") == 0)
		cli_refuse(
			&filter,
			"--as needs a name other than \"true\" and \"postgres\", which hold the labels");
	filter.path_count--;
	const char *model = *filter.paths++;
	return fl_predict_run(&filter, model, name);
}
