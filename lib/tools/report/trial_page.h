/* The HTML page of a trial of the extension. */
#ifndef FL_REPORT_TRIAL_PAGE_H
#define FL_REPORT_TRIAL_PAGE_H

#include <jansson.h>

#include "core/base/buffer.h"

/* A trial's report as the body of an HTML page. `plans` is that of struct fl_trial. */
void fl_print_trial_page(const json_t *summary, const json_t *plans, struct fl_buffer *out);

#endif
