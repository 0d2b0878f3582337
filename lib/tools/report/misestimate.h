/* Which estimate most likely led the planner to the slower of two plans. */
#ifndef FL_REPORT_MISESTIMATE_H
#define FL_REPORT_MISESTIMATE_H

#include <jansson.h>

#include "core/base/buffer.h"

/* Both plans are from EXPLAIN ANALYZE, but `slow` has no actual rows if it timed out. Returns the
 * node of `slow` to blame, and adds a sentence about it to `text`. Returns NULL, and adds nothing,
 * if no estimate is far enough off. `planner` names whose estimates `slow` has. */
const json_t *fl_find_misestimate(const json_t *slow, const json_t *fast, const char *planner,
				  struct fl_buffer *text);

#endif
