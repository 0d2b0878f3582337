/* The run times of plans, for ppc --execute. */
#ifndef FL_PPC_TIMING_H
#define FL_PPC_TIMING_H

#include "tools/ppc/case.h"

/* Runs the plan of every contender, in turns, and gives each its median time. One that reaches
 * the time-out gets that as its time, is marked, and runs no more. */
bool fl_ppc_time_plans(struct fl_db *db, struct fl_ppc_case *trial,
		       const struct fl_ppc_options *options, struct fl_arena *arena,
		       struct fl_error *error);

#endif
