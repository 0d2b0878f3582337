/* The parts of a printed report, in any markup, from a summary (see report/summary.h). */
#ifndef FL_REPORT_SECTIONS_H
#define FL_REPORT_SECTIONS_H

#include <jansson.h>

#include "tools/report/grid.h"
#include "tools/report/metric.h"

/* The counts, a row for each estimator, and whatever was unknown, timed out, left out or failed. */
void fl_print_overview(json_t *summary, enum fl_markup markup, struct fl_buffer *out);

/* A line for each program that failed on some record, but for `except`, which may be NULL. */
void fl_print_failures(json_t *summary, const char *except, enum fl_markup markup,
		       struct fl_buffer *out);

void fl_print_workload(json_t *summary, enum fl_markup markup, struct fl_buffer *out);

/* The overview and the workload again, for each group. */
void fl_print_groups(json_t *summary, enum fl_markup markup, struct fl_buffer *out);

/* A table for each metric, with all of its statistics. */
void fl_print_details(json_t *summary, enum fl_markup markup, struct fl_buffer *out);

#endif
