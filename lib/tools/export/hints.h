/* Estimates as a comment for the pg_hint_plan extension. */
#ifndef FL_EXPORT_HINTS_H
#define FL_EXPORT_HINTS_H

#include "core/base/subplans.h"

/* Adds a line with a Rows hint for each join that has an estimate, then the statement `sql`, which
 * must pass the guard. */
bool fl_hints_write(struct fl_buffer *out, const struct fl_subplans *subplans,
		    const double *estimates, const char *sql, struct fl_error *error);

#endif
