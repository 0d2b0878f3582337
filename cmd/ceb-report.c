#include "cli/options.h"
#include "tools/report/report.h"

int main(int argc, char **argv)
{
	struct fl_report_options options = { .estimators.truth = "true" };
	struct fl_filter filter = { .name = "ceb-report" };
	struct cli_list estimators = { 0 };
	unsigned by = FL_BY_ESTIMATOR;
	bool json = false, csv = false, markdown = false;
	const struct cli_option table[] = {
		{ "split", 0, "NAME", "only the records of this split", .text = &options.split },
		{ "est", 0, "NAME", "only this estimator and the truth; may be repeated",
		  .list = &estimators },
		{ "truth", 0, "NAME", "what to compare with (default: true)",
		  .text = &options.estimators.truth },
		{ "by", 0, FL_REPORT_GROUPINGS, "break the report down", .choice = &by },
		{ "seeds", 0, NULL, "each FILE is one run: give the mean and the spread",
		  .flag = &options.seeds },
		{ "json", 0, NULL, "print one JSON object", .flag = &json },
		{ "csv", 0, NULL, "print CSV", .flag = &csv },
		{ "markdown", 0, NULL, "print Markdown", .flag = &markdown },
		{ "html", 0, "FILE", "also write a page with plots and the worst queries",
		  .text = &options.html_path },
		{ "sql", 0, "FILE", "for a trial, also write a psql script that turns flowloss on",
		  .text = &options.sql_path },
		{ "save", 0, "PREFIX", "also write PREFIX.txt, .json, .csv, .md and .html",
		  .text = &options.save_prefix },
		{ 0 },
	};
	const struct cli_command command = {
		.usage = "[OPTION]... [FILE]...",
		.summary =
			"Compare the estimators in a stream of records, or report a trial of the extension.",
		.options = table,
	};

	cli_parse(argc, argv, &command, &filter);
	cli_protect_input(&filter, options.html_path);
	cli_protect_input(&filter, options.sql_path);
	if (json + csv + markdown > 1)
		cli_refuse(&filter,
			   "choose one of --json, --csv and --markdown; --save writes them all");
	options.format = json	    ? FL_REPORT_JSON
			 : csv	    ? FL_REPORT_CSV
			 : markdown ? FL_REPORT_MARKDOWN
				    : FL_REPORT_TEXT;
	options.by = (enum fl_report_grouping)by;
	options.estimators.names = estimators.items;
	options.estimators.count = estimators.count;
	return fl_report_run(filter, &options);
}
