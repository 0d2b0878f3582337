#include "tools/report/metric.h"

const struct fl_metric_names fl_metrics[FL_METRICS] = {
	[FL_QERROR] = { "qerror", "Q-Error", false },
	[FL_PCOST] = { "pcost", "P-Cost", true },
	[FL_PERROR] = { "perror", "P-Error", false },
	[FL_FLOWLOSS] = { "flowloss", "Flow-Loss", true },
	[FL_PPC] = { "ppc", "PPC", true },
	[FL_RUNTIME] = { "runtime_ms", "Run time", true },
};

const char *const fl_statistics[FL_STATISTICS] = {
	"mean",	    "p50",	    "p90",	    "p99",	    "max",
	"relative", "relative_p50", "relative_p90", "relative_p99",
};

const struct fl_metric_pair fl_metric_pairs[FL_METRIC_PAIRS] = {
	{ "pcost_ppc", FL_PCOST, FL_PPC },
	{ "ppc_runtime_ms", FL_PPC, FL_RUNTIME },
};
