#include "cli/options.h"
#include "tools/export/export.h"

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-export" };
	struct cli_list vectors = { 0 };
	unsigned format = FL_EXPORT_JSONL;
	const struct cli_option table[] = {
		{ "format", 0, "jsonl|csv|sql|hints", "what to write (default: jsonl)",
		  .choice = &format },
		{ "est", 0, "NAME", "write cards.NAME; may be repeated (default: every vector)",
		  .list = &vectors },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary =
			"Write one line for each sub-plan, or hints for each query, for other tools.",
		.options = table
	};

	cli_parse(argc, argv, &command, &filter);
	if (format == FL_EXPORT_HINTS && vectors.count > 1)
		cli_refuse(&filter, "--format hints takes one --est");
	if (format == FL_EXPORT_SQL && vectors.count > 0)
		cli_refuse(&filter, "--format sql writes no numbers, so it takes no --est");

	const struct fl_export_options options = { (enum fl_export_format)format, vectors.items,
						   vectors.count };

	return fl_export_run(&filter, &options);
}
