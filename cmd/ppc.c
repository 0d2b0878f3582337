#include "cli/options.h"
#include "tools/ppc/run.h"

static void refuse_conflicts(const struct fl_filter *filter, const struct fl_ppc_options *options,
			     bool timing_given)
{
	const char *text_mode = options->dot ? "--dot" : options->sql ? "--sql" : NULL;

	if (timing_given && !options->execute)
		cli_refuse(filter, "--warmups, --repeats and --timeout need --execute");
	if (options->dot && options->sql)
		cli_refuse(filter, "--dot does not go with --sql");
	if (text_mode && (options->execute || options->plans))
		cli_refuse(filter,
			   "%s writes no records, so it does not go with --execute or --plans",
			   text_mode);
	if (text_mode && options->estimate_count != 1)
		cli_refuse(filter, "%s needs exactly one --est", text_mode);
}

int main(int argc, char **argv)
{
	struct fl_ppc_options options = FL_PPC_DEFAULTS;
	struct fl_filter filter = { .name = "ppc" };
	struct cli_list estimates = { 0 }, settings = { 0 };
	bool timing_given = false;
	const struct cli_option table[] = {
		{ "est", 0, "NAME", "score cards.NAME; may be repeated (default: every vector)",
		  .list = &estimates },
		{ "truth", 0, "NAME", "the vector that counts as true (default: true)",
		  .text = &options.truth },
		{ "unknown", 0, "N",
		  "what a null counts as (default: 10 times its array's largest)",
		  .number = &options.unknown },
		{ "set", 0, "NAME=VALUE", "change a setting of the server; may be repeated",
		  .list = &settings },
		{ "plans", 0, NULL, "add the re-costed plan", .flag = &options.plans },
		{ "execute", 0, NULL, "run the plans and add their times; implies -j 1 by default",
		  .flag = &options.execute },
		{ "warmups", 0, "N", "untimed runs of each plan (default: 1)",
		  .count = &options.warmups, .highest = FL_PPC_MOST_REPEATS,
		  .given = &timing_given },
		{ "repeats", 0, "N", "timed runs of each plan, for the median (default: 3)",
		  .count = &options.repeats, .lowest = 1, .highest = FL_PPC_MOST_REPEATS,
		  .given = &timing_given },
		{ "timeout", 0, "SECONDS", "the limit on one run; 0 sets none (default: 60)",
		  .number = &options.timeout, .highest = 1e6, .given = &timing_given },
		{ "dot", 0, NULL, "write a Graphviz picture of one estimate's plan instead",
		  .flag = &options.dot },
		{ "sql", 0, NULL, "write SQL that runs each query with one estimate instead",
		  .flag = &options.sql },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary =
			"Score cardinality estimates by the plans that PostgreSQL picks with them.",
		.options = table,
		.conninfo = &options.conninfo,
	};

	cli_parse(argc, argv, &command, &filter);
	options.estimates = estimates.items;
	options.estimate_count = estimates.count;
	options.settings = settings.items;
	options.setting_count = settings.count;
	refuse_conflicts(&filter, &options, timing_given);
	return fl_ppc_run(filter, &options);
}
