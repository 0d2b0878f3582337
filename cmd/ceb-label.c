#include "cli/options.h"
#include "tools/count/label.h"

int main(int argc, char **argv)
{
	struct fl_label_options options = { .session.memory = fl_session_default_memory() };
	struct fl_filter filter = { .name = "ceb-label" };
	unsigned method = FL_LABEL_AUTO;
	const struct cli_option table[] = {
		{ "method", .argument = "auto|sql|memory", .choice = &method,
		  .help = "count in memory where possible (default), by COUNT(*), or only in memory" },
		{ "estimates-only", .flag = &options.estimates_only,
		  .help = "record the planner's estimates and run no count" },
		{ "timeout", .argument = "SECONDS", .number = &options.session.timeout,
		  .help = "leave null for a count that takes longer (default 0: no limit)" },
		{ "memory", .argument = "SIZE", .bytes = &options.session.memory,
		  .help = "memory for keys and partial counts (default: a quarter of what there is)" },
		{ "resume", .argument = "FILE", .text = &options.resume,
		  .help = "reuse the finished records of an interrupted run" },
		{ 0 },
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary = "Add the exact count and PostgreSQL's estimate of every sub-plan.",
		.options = table,
		.conninfo = &options.session.conninfo,
	};

	cli_parse(argc, argv, &command, &filter);
	options.method = (enum fl_label_method)method;
	return fl_label_run(&filter, &options);
}
