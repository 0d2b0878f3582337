/* The parts of a trial's report, in any markup, from the summary's member "trial". */
#ifndef FL_REPORT_TRIAL_SECTIONS_H
#define FL_REPORT_TRIAL_SECTIONS_H

#include <jansson.h>

#include "tools/report/grid.h"

/* The verdict in a sentence or two, as plain text. */
void fl_trial_add_verdict(const json_t *trial, struct fl_buffer *text);

/* How a query's time changed: "4.2 times faster", "15% slower" or "no difference". */
struct fl_short_number fl_trial_change(const json_t *query);

/* One run's time; after a time-out, "over" the limit. */
struct fl_short_number fl_trial_time(const json_t *query, const char *side);

/* The start of a query's SQL, on one line. */
void fl_trial_add_excerpt(const json_t *query, size_t characters, struct fl_buffer *text);

/* How many queries gained and lost, and whatever weakens the verdict. */
void fl_print_trial_notes(const json_t *trial, enum fl_markup markup, struct fl_buffer *out);

/* The totals for each value of --by, which is `by`; nothing if there are none. */
void fl_print_trial_groups(const json_t *trial, const char *by, enum fl_markup markup,
			   struct fl_buffer *out);

void fl_print_trial_next_steps(const json_t *trial, enum fl_markup markup, struct fl_buffer *out);

/* The whole report as text or Markdown. It lists every query if `by` is "query", and otherwise the
 * largest losses and gains. */
void fl_print_trial(const json_t *trial, const char *by, enum fl_markup markup,
		    struct fl_buffer *out);

#endif
