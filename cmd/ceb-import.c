#include <string.h>

#include "cli/options.h"
#include "tools/import/import_estimates.h"
#include "tools/import/import_pickles.h"

static void refuse_conflicts(const struct fl_filter *filter,
			     const struct fl_estimate_options *options)
{
	if (!options->path && (options->name || options->column || options->fill ||
			       options->mark != FL_DECIMAL_UNKNOWN))
		cli_refuse(filter, "--as, --column, --decimal and --fill need --estimates FILE");
	if (!options->path && filter->path_count == 0)
		cli_refuse(filter, "name .pkl files or folders of them, or give --estimates FILE");
	if (options->path && (!options->name || !*options->name))
		cli_refuse(filter, "--estimates needs --as NAME");
	if (options->path && strcmp(options->path, "-") == 0 &&
	    (filter->path_count == 0 || strcmp(filter->paths[0], "-") == 0))
		cli_refuse(filter,
			   "the estimates come from standard input, so name the record files");
}

int main(int argc, char **argv)
{
	struct fl_filter filter = { .name = "ceb-import" };
	struct fl_estimate_options options = { 0 };
	unsigned mark = FL_DECIMAL_UNKNOWN;
	const struct cli_option table[] = {
		{ "estimates", 0, "FILE",
		  "add these numbers to records: JSON lines, CSV or one a line",
		  .text = &options.path },
		{ "as", 0, "NAME", "store them as cards.NAME", .text = &options.name },
		{ "column", 0, "NAME", "the column that holds them (default: estimate)",
		  .text = &options.column },
		{ "fill", 0, "NAME", "take missing ones from cards.NAME (default: null)",
		  .text = &options.fill },
		{ "decimal", 0, "point|comma", "their decimal mark (default: found from the file)",
		  .choice = &mark },
		{ 0 }
	};
	const struct cli_command command = {
		.usage = "[OPTION]... PATH...\n--estimates FILE --as NAME [OPTION]... [RECORDS]...",
		.summary =
			"Turn CEB's .pkl files into records, or add another estimator's numbers to records.",
		.options = table
	};

	cli_parse(argc, argv, &command, &filter);
	options.mark = (enum fl_decimal_mark)mark;
	refuse_conflicts(&filter, &options);
	return options.path ? fl_import_estimates(&filter, &options) : fl_import_pickles(&filter);
}
