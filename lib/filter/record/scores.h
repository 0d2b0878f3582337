/* How scores depend on cards: what is read to score, and when a score no longer holds. */
#ifndef FL_RECORD_SCORES_H
#define FL_RECORD_SCORES_H

#include "filter/record/filter.h"

/* cards.NAME, with each null replaced as by fl_fill_unknown(). If nothing is known and `unknown` is
 * NaN, the truth fails and an estimate gets a warning. */
double *fl_scores_read_cards(struct fl_task *task, const char *name, const char *truth,
			     size_t count, double unknown, struct fl_error *error);

/* Call it when cards.NAME changes. Removes that vector's scores, or all if it is "true". */
void fl_scores_outdate(struct fl_record *record, const char *name);

/* Call it before scoring against `truth`, whose own fields[0] will be `value`. If it was another,
 * the earlier scores had another truth or other settings, and every vector loses the NULL-ended
 * `fields`. */
void fl_scores_rebase(struct fl_record *record, const char *truth, const char *const *fields,
		      double value);

#endif
