/* A team, as OpenMP calls it: threads that all run at once, and so may wait for each other. */
#ifndef FL_SYSTEM_TEAM_H
#define FL_SYSTEM_TEAM_H

#include <stddef.h>

#include "core/base/error.h"

typedef bool fl_team_part(void *context, size_t index, struct fl_error *error);

/* Calls `part` with each index below `size`, or with none if the threads cannot all start. Fails
 * with the error of the lowest index that failed. */
bool fl_team_run(size_t size, fl_team_part *part, void *context, struct fl_error *error);

#endif
