/* Sums over a trial's queries, each weighted by its calls. A query is an item of the summary's
 * trial.queries. The functions that return JSON return a new reference, or NULL if memory ran out.
 */
#ifndef FL_REPORT_TRIAL_TOTALS_H
#define FL_REPORT_TRIAL_TOTALS_H

#include <jansson.h>

#include "filter/record/comparison.h"

/* The "verdict" of a query, or of totals. */
enum fl_verdict fl_trial_verdict(const json_t *object);

/* The time of all of a query's calls. */
double fl_trial_total_ms(const json_t *query, enum fl_side side);

json_t *fl_trial_totals(const json_t *queries);

/* An object with the totals for each value of the queries' member `key`. */
json_t *fl_trial_totals_by(const json_t *queries, const char *key);

/* The totals, by query id, of what should be left to the stock planner. An exception applies to
 * every query with that id, so an id counts only if its losses outweigh its gains. */
json_t *fl_trial_exceptions(const json_t *queries);

#endif
