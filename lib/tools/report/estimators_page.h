/* The HTML page that compares estimators. */
#ifndef FL_REPORT_ESTIMATORS_PAGE_H
#define FL_REPORT_ESTIMATORS_PAGE_H

#include <jansson.h>

#include "core/base/buffer.h"

/* The estimators compared, as the body of an HTML page. `points` comes from
 * fl_scatter_points, and `worst` from fl_worst_consider. */
void fl_print_estimators_page(json_t *summary, const json_t *points, json_t *worst,
			      struct fl_buffer *out);

#endif
