#include <string.h>

#include "cli/options.h"
#include "tools/learn/train.h"

static void leave_out(const struct fl_filter *filter, const char *name, struct fl_design *design)
{
	for (size_t group = 0; group < FL_GROUP_COUNT; group++) {
		if (strcmp(name, fl_group_names[group]) == 0) {
			design->without[group] = true;
			return;
		}
	}
	cli_refuse(filter,
		   "--without takes tables, joins, predicates, postgres or graph, not \"%s\"",
		   name);
}

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-train" };
	struct fl_settings settings = { .seed = 1, .truth = "true" };
	struct fl_design *design = &settings.design;
	struct cli_list without = { 0 };
	unsigned architecture = FL_MSCN, loss = FL_LOSS_FLOW;
	const struct cli_option table[] = {
		{ "output", 'o', "MODEL", "the model file to write", .text = &settings.output },
		{ "model", 0, "fcnn|mscn", "the network (default: mscn)", .choice = &architecture },
		{ "loss", 0, "qerror|prioritized|flowloss", "what to minimise (default: flowloss)",
		  .choice = &loss },
		{ "paper", 0, NULL, "use nothing beyond the paper", .flag = &design->paper },
		{ "epochs", 0, "N", "passes (default: 10, 15 with --paper, more for few queries)",
		  .count = &settings.epochs, .lowest = 1, .highest = 1e6 },
		{ "seed", 0, "S", "the seed (default 1)", .seed = &settings.seed },
		{ "truth", 0, "NAME", "learn cards.NAME (default: true)", .text = &settings.truth },
		{ "width", 0, "N", "units a layer", .count = &design->width, .lowest = 1,
		  .highest = FL_MAX_WIDTH },
		{ "depth", 0, "N", "hidden layers for each sub-plan", .count = &design->depth,
		  .lowest = 1, .highest = FL_MAX_DEPTH },
		{ "ensemble", 0, "N", "networks to average", .count = &design->members, .lowest = 1,
		  .highest = FL_MAX_MEMBERS },
		{ "without", 0, "GROUP", "no tables, joins, predicates, postgres or graph",
		  .list = &without },
		{ "curves", 0, NULL, "evaluate the test split too, each epoch",
		  .flag = &settings.curves },
		{ "dbname", 'd', "CONNINFO", "prioritise by PPC on this database",
		  .text = &settings.conninfo },
		{ 0 }
	};
	const struct cli_command command = {
		"-o MODEL [OPTION...] [FILE...]",
		"Fits an estimator to labelled records, and prints a line of JSON an epoch.", table,
		NULL
	};

	cli_parse(argc, argv, &command, &filter);
	if (!settings.output || !*settings.output)
		cli_refuse(&filter, "name the model file with -o");
	cli_protect_input(&filter, settings.output);
	if (settings.conninfo && loss != FL_LOSS_PRIORITIZED)
		cli_refuse(&filter, "-d goes only with --loss prioritized");
	for (size_t i = 0; i < without.count; i++)
		leave_out(&filter, without.items[i], design);
	design->architecture = (enum fl_architecture)architecture;
	settings.loss = (enum fl_loss)loss;
	fl_settings_complete(&settings);
	return fl_train_run(&filter, &settings);
}
