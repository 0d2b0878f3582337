#include <string.h>

#include "cli/options.h"
#include "core/infer/planner_model.h"
#include "tools/learn/train.h"

/* The choice of --model that follows the architectures. */
enum { PLANNER_MODEL = FL_MSCN + 1 };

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

static void check_planner_model(const struct fl_filter *filter, const struct fl_design *design,
				bool has_foreign_options)
{
	if (has_foreign_options)
		cli_refuse(filter, "--model planner does not go with --paper or --without");
	if (design->width > FL_PLANNER_MAX_WIDTH || design->depth > FL_PLANNER_MAX_DEPTH ||
	    design->networks > FL_PLANNER_MAX_NETWORKS)
		cli_refuse(filter,
			   "--model planner takes at most --width %d, --depth %d and --ensemble %d",
			   FL_PLANNER_MAX_WIDTH, FL_PLANNER_MAX_DEPTH, FL_PLANNER_MAX_NETWORKS);
}

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-train" };
	struct fl_settings settings = { .seed = 1, .truth = "true" };
	struct fl_design *design = &settings.design;
	struct cli_list without = { 0 };
	unsigned model = FL_MSCN, loss = FL_LOSS_FLOW, cost = 0;
	bool paper = false, cost_given = false;
	const struct cli_option table[] = {
		{ "output", 'o', "MODEL", "the model file to write", .text = &settings.output },
		{ "model", 0, "fcnn|mscn|planner", "the network (default: mscn)",
		  .choice = &model },
		{ "loss", 0, "qerror|prioritized|flowloss", "what to minimise (default: flowloss)",
		  .choice = &loss },
		{ "cost", 0, "index|hash|postgres",
		  "of plans (default: index; postgres for a planner model)", .choice = &cost,
		  .given = &cost_given },
		{ "paper", 0, NULL, "use nothing beyond the paper", .flag = &paper },
		{ "epochs", 0, "N", "passes (default: 10, 15 with --paper, more for few queries)",
		  .count = &settings.epochs, .lowest = 1, .highest = 1e6 },
		{ "seed", 0, "S", "the seed (default 1)", .seed = &settings.seed },
		{ "truth", 0, "NAME", "learn cards.NAME (default: true)", .text = &settings.truth },
		{ "width", 0, "N", "units a layer", .count = &design->width, .lowest = 1,
		  .highest = FL_MAX_WIDTH },
		{ "depth", 0, "N", "hidden layers for each sub-plan", .count = &design->depth,
		  .lowest = 1, .highest = FL_MAX_DEPTH },
		{ "ensemble", 0, "N", "networks to average", .count = &design->networks,
		  .lowest = 1, .highest = FL_MAX_NETWORKS },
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
	if (model == PLANNER_MODEL) {
		check_planner_model(&filter, design, paper || without.count > 0);
		design->recipe = &fl_planner_recipe;
	} else {
		design->recipe = paper ? &fl_paper_recipe : &fl_default_recipe;
		design->architecture = (enum fl_architecture)model;
	}
	settings.loss = (enum fl_loss)loss;
	settings.cost = cost_given ? (enum fl_cost)cost : design->recipe->training.cost;
	fl_settings_complete(&settings);
	return fl_train_run(&filter, &settings);
}
