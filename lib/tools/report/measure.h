/* What a report needs of one record. */
#ifndef FL_REPORT_MEASURE_H
#define FL_REPORT_MEASURE_H

#include "core/base/map.h"
#include "filter/record/record.h"
#include "tools/report/metric.h"

struct fl_scores {
	double values[FL_METRICS]; /* NaN if missing. For Q-Error, 0 says that there is a vector. */
	size_t unknown;		   /* estimates that are null */
	size_t timed_out;	   /* 0 or 1 */
};

struct fl_measured {
	const char *name;
	struct fl_scores scores;
	size_t known;	       /* sub-plans that have both an estimate and a true count */
	const double *qerrors; /* of those; NULL for the truth */
};

struct fl_measurement {
	const char *template;	  /* NULL if there is none */
	size_t subplans, unknown; /* how many there are, and how many have no true count */
	size_t tables, joins;	  /* FL_ABSENT if the record does not say */
	bool has_plan;
	uint64_t plan_hash; /* of the optimal plan */
	struct fl_measured *estimates;
	size_t estimate_count;
};

/* The truth, and which others to measure: all, if `count` is 0. */
struct fl_estimators {
	const char *truth;
	const char *const *names;
	size_t count;
};

/* The result lives in the record's arena. NULL on failure. */
struct fl_measurement *fl_measure(struct fl_record *record, const struct fl_estimators *estimators,
				  struct fl_error *error);

#endif
