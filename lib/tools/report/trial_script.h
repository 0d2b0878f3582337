/* The SQL that turns the extension on as a trial had it. `trial` is the summary's member. */
#ifndef FL_REPORT_TRIAL_SCRIPT_H
#define FL_REPORT_TRIAL_SCRIPT_H

#include <jansson.h>

#include "core/base/buffer.h"

/* Whether the trial built synopses, which then knew the joins of its queries. */
bool fl_trial_analyzed(const json_t *trial);

/* The few statements to type: the setup, and the exceptions. */
void fl_trial_add_setup(const json_t *trial, struct fl_buffer *sql);

/* The same as a script for psql, which also plans the queries before flowloss.analyze(). */
void fl_print_trial_script(const json_t *trial, struct fl_buffer *out);

#endif
