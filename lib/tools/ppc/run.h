/* ppc as a filter. */
#ifndef FL_PPC_RUN_H
#define FL_PPC_RUN_H

#include "filter/record/filter.h"
#include "tools/ppc/options.h"

/* Runs ppc over the records of `filter`, and returns the exit status. */
int fl_ppc_run(struct fl_filter filter, const struct fl_ppc_options *options);

#endif
