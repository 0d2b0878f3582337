/* Sensitivity sweeps: one or two sub-plans' estimates, scaled by each power of 2 in turn. */
#ifndef FL_SCORE_SWEEP_H
#define FL_SCORE_SWEEP_H

#include "tools/score/scorer.h"

/* Replaces the current record with a scored one for each point of the sweep around cards.`start`.
 */
bool fl_sweep(const struct fl_scorer *scorer, const char *start, struct fl_error *error);

#endif
