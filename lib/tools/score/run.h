/* The flowloss program: scores, sweeps or pictures for a stream of records. */
#ifndef FL_SCORE_RUN_H
#define FL_SCORE_RUN_H

#include "filter/record/filter.h"
#include "tools/score/options.h"

/* Runs `filter`, whose name, paths and jobs are set, and returns the exit status. A sweep or a
 * picture is of the one estimate in `options`, or of the truth if there is none. */
int fl_score_run(struct fl_filter filter, struct fl_score_options options);

#endif
