#include "cli/options.h"
#include "tools/learn/dataset.h"
#include "tools/split/split.h"

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-split" };
	struct fl_split_options options = { .seed = 1 };
	unsigned by = FL_BY_QUERY, all = FL_SPLITS;
	const struct cli_option table[] = {
		{ "by", 0, "query|template",
		  "40/20/40 in each template (default), or hold half out", .choice = &by },
		{ "seed", 0, "S", "the seed (default 1)", .seed = &options.seed },
		{ "all", 0, "train|valid|test", "give every record this split", .choice = &all },
		{ 0 }
	};
	const struct cli_command command = { "[OPTION...] [FILE...]",
					     "Marks each record as train, valid or test.", table,
					     NULL };

	cli_parse(argc, argv, &command, &filter);
	if (all != FL_SPLITS && by != FL_BY_QUERY)
		cli_refuse(&filter, "--all does not go with --by template");
	options.by = (enum fl_split_unit)by;
	options.all = all == FL_SPLITS ? NULL : fl_split_names[all];
	return fl_split_run(&filter, &options);
}
