/* The report as CSV. */
#ifndef FL_REPORT_CSV_H
#define FL_REPORT_CSV_H

#include <jansson.h>

#include "core/base/buffer.h"

/* A summary as one table: a row for each group, estimator and metric. */
void fl_print_summary_csv(json_t *summary, struct fl_buffer *out);

#endif
