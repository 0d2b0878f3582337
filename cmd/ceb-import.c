#include "cli/options.h"
#include "interop/import_pickles.h"

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-import" };
	const struct cli_option table[] = { { 0 } };
	const struct cli_command command = { .usage = "[OPTION...] PATH...",
					     .summary = "Turn CEB's .pkl files into records.",
					     .options = table };

	cli_parse(argc, argv, &command, &filter);
	if (filter.path_count == 0)
		cli_refuse(&filter, "name a .pkl file or a folder");
	return fl_import_pickles(&filter);
}
