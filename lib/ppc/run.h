#ifndef FL_PPC_RUN_H
#define FL_PPC_RUN_H

#include "ppc/options.h"
#include "record/filter.h"

/* Runs ppc over the records of `filter`, and returns the exit status. */
int fl_ppc_run(struct fl_filter filter, const struct fl_ppc_options *options);

#endif
