/* For each estimator, the few queries on which its plan costs the most above the truth's. */
#ifndef FL_REPORT_WORST_H
#define FL_REPORT_WORST_H

#include "tools/report/measure.h"

/* `worst` is an object of arrays by estimator, the worst query first. */
bool fl_worst_consider(json_t *worst, struct fl_record *record,
		       const struct fl_measurement *measurement, const char *truth,
		       struct fl_error *error);

/* As HTML: each query's SQL, and its plan beside the optimal one. */
void fl_print_worst(json_t *worst, struct fl_buffer *out);

#endif
