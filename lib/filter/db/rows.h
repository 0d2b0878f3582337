/* Writing a value for the module's flowloss.rows. */
#ifndef FL_DB_ROWS_H
#define FL_DB_ROWS_H

#include <stdint.h>

#include "core/base/buffer.h"

/* Adds a sub-plan to `list`, and leaves its rows to the planner. */
void fl_db_list_subplan(struct fl_buffer *list, const char *const *aliases, uint64_t set);

/* Adds a sub-plan to `list`, with its rows. */
void fl_db_list_rows(struct fl_buffer *list, const char *const *aliases, uint64_t set, double rows);

#endif
