/* Keeps a record's scores from outliving the numbers that they were worked out from. */
#ifndef FL_RECORD_SCORES_H
#define FL_RECORD_SCORES_H

#include "record/record.h"

/* Call it when cards.NAME changes. Removes that vector's scores, or all if it is "true". */
void fl_scores_outdate(struct fl_record *record, const char *name);

/* Call it before scoring against `truth`, whose own fields[0] will be `value`. If it was another,
 * the earlier scores had another truth or other settings, and every vector loses the NULL-ended
 * `fields`. */
void fl_scores_rebase(struct fl_record *record, const char *truth, const char *const *fields,
		      double value);

#endif
