/* Plans in a report: PostgreSQL's, as EXPLAIN's JSON, and paths through the plan graph. */
#ifndef FL_REPORT_PLANS_H
#define FL_REPORT_PLANS_H

#include <jansson.h>
#include <stdint.h>

#include "core/base/buffer.h"

/* A hash of a plan's tree, methods, tables and indexes, whatever its rows and costs. */
uint64_t fl_plan_shape(const json_t *explain);

/* An HTML table with a row for each node; the node that adds the most cost is marked. */
void fl_print_plan(const json_t *explain, struct fl_buffer *out);

/* The same for EXPLAIN ANALYZE: estimated rows, actual rows and loops. `marked` may be NULL. */
void fl_print_executed_plan(const json_t *explain, const json_t *marked, struct fl_buffer *out);

/* An HTML table from an array of {subplan, estimate, truth}. Steps that `other` lacks are marked.
 */
void fl_print_path(const json_t *steps, const json_t *other, struct fl_buffer *out);

#endif
