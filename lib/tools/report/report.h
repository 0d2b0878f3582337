/* ceb-report: reads a stream of records to its end, and prints what it says of each estimator. */
#ifndef FL_REPORT_REPORT_H
#define FL_REPORT_REPORT_H

#include "filter/record/filter.h"
#include "tools/report/measure.h"

enum fl_report_grouping {
	FL_BY_ESTIMATOR,
	FL_BY_TEMPLATE,
	FL_BY_SPLIT,
	FL_BY_TABLES,
	FL_BY_FILE,
	FL_BY_QUERY
};
#define FL_REPORT_GROUPINGS "estimator|template|split|tables|file|query"

enum fl_report_format {
	FL_REPORT_TEXT,
	FL_REPORT_JSON,
	FL_REPORT_CSV,
	FL_REPORT_MARKDOWN,
	FL_REPORT_HTML,
	FL_REPORT_FORMATS, /* those before this are saved under a prefix */
	FL_REPORT_SQL
};

struct fl_report_options {
	struct fl_estimators estimators;
	const char *split; /* NULL for every record */
	enum fl_report_grouping by;
	bool seeds;		      /* each input file is one run of the same experiment */
	enum fl_report_format format; /* of standard output */
	const char *html_path;	      /* optional */
	const char *sql_path;	      /* optional: for a trial's script */
	const char *save_prefix;      /* optional: every format goes to a file that starts so */
};

/* `filter` gives the name, the inputs and the jobs. Returns the exit status. */
int fl_report_run(struct fl_filter filter, const struct fl_report_options *options);

#endif
